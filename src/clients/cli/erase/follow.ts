import { sleep } from "../../../lib/time.ts";
import type { ErasureReport } from "../../../log/erasure/report.ts";
import type { Api } from "../api.ts";
import { backoffMs, CliError, isPassing } from "../errors.ts";
import { plural } from "../format.ts";
import { note } from "../terminal.ts";

const POLL_MS = { first: 200, most: 2000 };
/** About a minute of tries, which outlasts a deploy. */
const MAX_FAILURES = 10;

/** Tells of an erasure's progress on stderr, and resolves to its JSON once it is done. */
export async function followJob(api: Api, id: string): Promise<string> {
  let said = "";
  for (let pause = POLL_MS.first; ; pause = Math.min(POLL_MS.most, pause * 1.5)) {
    const json = await readJob(api, id);
    const { status, step, error, counts }: ErasureReport = JSON.parse(json);
    if (status === "done") return json;
    const news = error
      ? `${step} failed, and will be tried again: ${error}`
      : `${step}: ${plural(counts.calls, "call")} found, ${plural(counts.files, "file")} rewritten…`;
    if (news !== said) note(news, error ? "yellow" : "dim");
    said = news;
    await sleep(pause);
  }
}

async function readJob(api: Api, id: string): Promise<string> {
  for (let failures = 0; ; await sleep(backoffMs(failures))) {
    try {
      return await api.json(`/erasures/${encodeURIComponent(id)}`);
    } catch (error) {
      if (!isPassing(error)) throw error;
      if (failures++ === 0) note(`${error.message} Reconnecting…`, "yellow");
      if (failures >= MAX_FAILURES) throw new CliError(error.message, `Look again with "waybill erase --job ${id}".`);
    }
  }
}
