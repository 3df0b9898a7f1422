import { isBareReasoning, itemsOf, referenceOf } from "../../controls/ids/state/items.ts";
import { settingAgainstState } from "../../controls/ids/state/kept.ts";
import { Recall } from "../../controls/ids/state/recall.ts";
import { forProvider } from "../../controls/ids/state/relay.ts";
import { GatewayError } from "../../lib/errors.ts";
import { asObjects, type JsonObject } from "../../lib/json.ts";
import type { JsonDocument } from "../../lib/json-document.ts";
import type { Note } from "../../protocols/adapter.ts";
import { untranslatable } from "../../protocols/translation/refusal.ts";
import type { Target } from "../../providers/routing/router.ts";
import type { Call, Writing } from "../call.ts";
import { admit } from "../memory.ts";
import { atHolders } from "./check-files.ts";

export function speaksResponses({ endpoint }: Call): boolean {
  return endpoint.inbound.name === "openai-responses";
}

/** Turns a request that names earlier responses into the one with the whole history, for all later stages and the record. */
export async function recallState(call: Writing<"input">): Promise<void> {
  const { body } = call;
  if (!speaksResponses(call) || call.replay) return;
  const refers = asObjects(body.input).some((item) => referenceOf(item) || isBareReasoning(item));
  if (!refers && !body.previous_response_id) return;

  const makeRoom = (bytes: number): void => {
    admit(call, call.bufferedBytes + bytes);
    call.hold(bytes);
  };
  const recalled = await new Recall(call.runtime.env, call.caller.name, makeRoom).of(body).catch((cause: unknown) => {
    if (cause instanceof GatewayError) throw cause;
    const message = "The earlier responses that this request names could not be read. Try again in a moment.";
    throw new GatewayError(503, "state_unavailable", message, { cause });
  });
  call.input.recalled = recalled;

  const { items, previous } = recalled;
  const references = items.filter(({ reference }) => reference).length;
  if (!previous && references === 0) return;
  const named = previous && { previousResponseId: call.policy.label(previous.entry.id) };
  call.timeline.add("validation", { ...named, recalledItems: (previous?.length ?? 0) + references });
  const { members } = call.input.document as JsonDocument;
  const { previous_response_id: _resolved, ...rest } = body;
  // Or the bytes that the caller sent would be relayed in their place.
  members.delete("input");
  call.input.document = { value: { ...(previous ? rest : body), input: items.map(({ item }) => item) }, members };
}

/** Only the providers that alone have what the request names. One that has it too comes first, for its reasoning's sake. */
export function towardsState(call: Call, targets: Target[]): Target[] {
  const { holders = [], makers = [] } = call.input.recalled ?? {};
  const able = atHolders(targets, holders);
  if (makers.length === 0) return able;
  const cooling = call.runtime.cooldowns.cooling(able);
  const first = able.filter((target) => makers.includes(target.provider.name) && !cooling.includes(target));
  return [...new Set([...first, ...able])];
}

function refusalsBy({ execution }: Call, provider: string): number {
  return execution.tries.filter(({ isRefused, record }) => isRefused && record.provider === provider).length;
}

/** Whether a provider has just disowned ids that it was taken to keep, so that it is worth sending their history. */
export function hasDisownedIds(call: Call, { provider }: Target, { status, message }: GatewayError): boolean {
  const isRecalled = call.input.recalled?.items.some(({ by, isHeld }) => isHeld && by === provider.name) ?? false;
  const isAboutIds =
    [400, 404, 422].includes(status) && /previous.?response|item.?reference|item with id/i.test(message);
  return (
    isRecalled && isAboutIds && call.execution.tries.at(-1)?.isRefused === true && refusalsBy(call, provider.name) === 1
  );
}

/** The request for one target. It is refused if it names something that neither the gateway nor that target can have. */
export function withStateFor(call: Call, { provider }: Target, isRelayed: boolean, note: Note): JsonObject {
  const { body, input } = call;
  if (!input.recalled) return body;
  const { items, previous } = input.recalled;
  if (isRelayed) {
    const isExpanded = previous || items.some(({ reference }) => reference);
    const holder = refusalsBy(call, provider.name) > 0 ? "" : provider.name;
    return isExpanded ? forProvider(body, input.recalled, holder, note) : body;
  }

  const at = itemsOf(body.input).findIndex(referenceOf);
  if (!body.previous_response_id && at === -1) return body;
  const setting = settingAgainstState(call.runtime.config);
  const cause = setting
    ? `this gateway keeps no responses, because ${setting}`
    : "this gateway does not have it: it was made elsewhere or with store: false, or has expired or been deleted";
  return untranslatable(
    body.previous_response_id ? "previous_response_id" : `input[${at}]`,
    `Provider "${provider.name}" cannot look this id up, and ${cause}. Send the whole history in input, as clients do with store: false.`,
  );
}
