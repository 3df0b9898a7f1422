import type { Call } from "../call.ts";
import { streamResponse, wholeResponse } from "../responses.ts";
import type { ReadyAnswer } from "../state.ts";
import { keepState } from "./keep-state.ts";
import { checkAnswer } from "./run-hooks.ts";

/** Sends an answer that is all there, once the user's hook has seen it. */
export async function deliver(call: Call, { answer, body }: ReadyAnswer): Promise<Response> {
  const changed = await checkAnswer(call, call.answered(answer));
  await keepState(call, answer.body);
  return call.isStream ? streamResponse(call, body) : wholeResponse(call, changed ?? body);
}
