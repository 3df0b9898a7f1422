import type { VNode } from "preact";
import { request } from "../lib/api.ts";
import { download } from "../lib/files.ts";
import { useAction } from "../lib/hooks.ts";
import { withQuery } from "../lib/router.ts";
import { Button, Dialog, Field, onSubmit } from "../ui/controls.tsx";
import { Failure } from "../ui/states.tsx";

export function ExportDialog({ filter, onClose }: { filter: URLSearchParams; onClose: () => void }): VNode {
  const { isBusy, error, run } = useAction();
  const save = async (stream: string, format: string): Promise<void> => {
    const blob = await (await request(withQuery("/export", { stream, format }, filter))).blob().catch(() => undefined);
    if (!blob || (await blob.slice(-4096).text()).includes('\n"EXPORT INCOMPLETE')) {
      throw new Error("The export broke off, so nothing was saved. Try again, or narrow the filter.");
    }
    download(blob, `waybill-${stream}.${format}`);
    onClose();
  };
  return (
    <Dialog title="Export" onClose={onClose}>
      <form class="stack" onSubmit={onSubmit((value) => run(() => save(value("stream"), value("format"))))}>
        <p class="muted">Every call that matches the current filter, on all pages.</p>
        <Field label="Contents">
          <select name="stream">
            <option value="pipeline">Summaries of all calls</option>
            <option value="requests">Successful calls, with bodies</option>
            <option value="errors">Failed calls, with bodies</option>
          </select>
        </Field>
        <Field label="Format">
          <select name="format">
            <option value="csv">CSV</option>
            <option value="jsonl">JSON lines</option>
            <option value="json">JSON</option>
          </select>
        </Field>
        <Failure error={error} />
        <Button label={isBusy ? "Exporting…" : "Download"} kind="primary" disabled={isBusy} />
      </form>
    </Dialog>
  );
}
