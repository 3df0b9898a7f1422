// What is done to a chat request on its way to a provider of any protocol.
import { asArray } from "../../lib/json.ts";
import type { AnswerEdits, Note, UpstreamAdapter } from "../adapter.ts";
import type { ChatRequest } from "../hub.ts";
import { withTrueImageTypes } from "./image-types.ts";
import { thinkingOf } from "./thinking.ts";
import { fitToolNames } from "./tool-names.ts";

/** The request as `adapter` can take it, and what that leaves to be done to the answer. */
export function prepareChatRequest(
  given: ChatRequest,
  adapter: UpstreamAdapter,
  note: Note,
): { request: ChatRequest; edits: AnswerEdits } {
  const typed = withTrueImageTypes(given, note);
  const named = adapter.toolNames ? fitToolNames(typed, adapter.toolNames, note) : undefined;
  let request = named?.request ?? typed;

  const asked = typeof request.stop === "string" ? [request.stop] : asArray(request.stop);
  const blank = adapter.rejectsBlankStops ? asked.filter(isBlank) : [];
  if (blank.length > 0) {
    request = { ...request, stop: asked.filter((stop) => !isBlank(stop)) };
    note("left stop sequences of only white space to the gateway: the provider rejects them");
  }
  const edits = {
    toolNames: named?.originals ?? new Map(),
    stops: blank.filter(Boolean),
    splitsThinkTags: adapter.servesOpenModels === true && thinkingOf(request)?.isOn === true,
  };
  return { request, edits };
}

function isBlank(stop: unknown): stop is string {
  return typeof stop === "string" && stop.trim() === "";
}
