import type { Call } from "../call.ts";
import type { ReadyAnswer } from "../state.ts";
import { answerFromKept } from "../stored/kept-responses.ts";
import { listOf } from "../stored/list.ts";

/** The gateway itself answers for a list of files or batches, and for a response that it keeps. */
export async function answerFromIds(call: Call): Promise<ReadyAnswer | undefined> {
  const { relayed } = call.endpoint;
  const { kept } = call.subject;
  if (!relayed || (!kept && relayed.subject?.action !== "list")) return undefined;
  const body = await call.timeline.run("response_standardization", () =>
    kept ? answerFromKept(call, relayed, kept) : listOf(call, relayed),
  );
  return { answer: { hub: {}, body, outputChars: 0 }, body: JSON.stringify(body) };
}
