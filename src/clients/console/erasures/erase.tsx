import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { ErasurePreview } from "../../../log/erasure/report.ts";
import { requestJson } from "../lib/api.ts";
import { dateTime, exact, plural, usd } from "../lib/format.ts";
import { useAction } from "../lib/hooks.ts";
import { go, links } from "../lib/router.ts";
import { Button, Dialog } from "../ui/controls.tsx";
import { Facts } from "../ui/layout.tsx";
import { ForAdmins } from "../ui/role.tsx";
import { Failure, Notice } from "../ui/states.tsx";

/** The body of `POST /admin/erasures`. */
export interface Erasable {
  user?: string;
  session?: string;
  key?: string;
  requestIds?: string[];
}

function Preview({ what, found }: { what: Erasable; found: ErasurePreview }): VNode {
  const { calls, sessions, keys, firstAt, lastAt, cost, unpricedCalls } = found;
  const spent = cost === null ? "Unknown" : `${unpricedCalls > 0 ? "≥ " : ""}${usd(cost)}, which stays in the totals`;
  return (
    <>
      <Facts
        rows={[
          ["User", what.user],
          ["Session", what.session],
          ["Key", what.key ?? keys.join(", ")],
          ["Calls", exact(calls) + (sessions > 0 ? `, in ${plural(sessions, "session")}` : "")],
          ["First", firstAt && dateTime(firstAt)],
          ["Last", lastAt !== firstAt && lastAt && dateTime(lastAt)],
          ["Cost", calls > 0 && spent],
        ]}
      />
      {calls === 0 && <Notice tone="warn">The search index has no such call. Check the spelling.</Notice>}
      <p>
        {what.requestIds
          ? "A later call may hold the same messages as its history. To remove those, erase the session."
          : "Older calls that are only in the bucket go too."}{" "}
        Replays, scores, media and cached answers go with their calls. This cannot be undone.
      </p>
    </>
  );
}

/** Shows what would go and, once that is confirmed, leads to the job's progress. */
export function EraseDialog({ what, onClose }: { what: Erasable; onClose: () => void }): VNode {
  const [found, setFound] = useState<ErasurePreview>();
  const { isBusy, error, run } = useAction();
  useEffect(() => run(async () => setFound(await requestJson("/erasures/preview", { body: what }))), []);
  const start = async (): Promise<void> => {
    const { id } = await requestJson<{ id: string }>("/erasures", { body: what });
    onClose();
    go(links.erasure(id));
  };
  return (
    <Dialog title="Erase for good?" onClose={onClose}>
      <div class="stack">
        {found ? <Preview what={what} found={found} /> : !error && <p role="status">Counting what would go…</p>}
        <Failure error={error} />
        <Button label="Erase for good" kind="danger" disabled={!found || isBusy} onClick={() => run(start)} />
      </div>
    </Dialog>
  );
}

export function EraseButton({ what }: { what: Erasable }): VNode {
  const [isAsking, setAsking] = useState(false);
  return (
    <ForAdmins>
      <Button label="Erase" icon="erasures" onClick={() => setAsking(true)} />
      {isAsking && <EraseDialog what={what} onClose={() => setAsking(false)} />}
    </ForAdmins>
  );
}
