// Which of a provider's several keys a try is sent with.
import { fileIdsIn } from "../../controls/ids/file-ids.ts";
import type { GatewayError } from "../../lib/errors.ts";
import { blamesKey, type RingKey } from "../../providers/credentials/key-ring.ts";
import type { Target } from "../../providers/routing/router.ts";
import { affinityOf } from "../../records/conversations/thread.ts";
import type { Call } from "../call.ts";
import type { Try } from "../state.ts";

/** No provider caches a shorter prompt. */
const MIN_CACHED_BYTES = 4096;

export function chooseKey(call: Call, outbound: Try["outbound"]): RingKey | undefined {
  const { keyRing } = outbound.target.provider;
  if (!keyRing) return undefined;
  const ordered = keepsState(call, outbound) ? keyRing.keys : keyRing.shuffled(stickyKeyOf(call));
  const left = unrefused(call, outbound.target, ordered);
  const key = keyRing.best(left.length > 0 ? left : ordered);
  const earlier = call.execution.tries.flatMap((attempt) => attempt.key ?? []);
  call.timeline.add("routing", { keysTried: [...earlier, key].map(({ id }) => Number(id)) });
  return key;
}

/** Notes that the provider refused the last try's key. Returns whether this call has another to try. */
export function noteRefusedKey(call: Call, target: Target, error: GatewayError): boolean {
  const { keyRing } = target.provider;
  const last = call.execution.tries.at(-1);
  if (!keyRing || !last?.key || last.outbound.target !== target || !blamesKey(error)) return false;
  keyRing.rest(last.key, error, call.runtime.config.retry.cooldownMs);
  last.isKeyRefused = true;
  return unrefused(call, target, keyRing.keys).length > 0;
}

function unrefused({ execution }: Call, target: Target, keys: RingKey[]): RingKey[] {
  const refused = execution.tries.filter(({ outbound, isKeyRefused }) => isKeyRefused && outbound.target === target);
  return keys.filter((key) => !refused.some((attempt) => attempt.key === key));
}

/** What a provider stores belongs to one account, so such calls all take the keys in the order of the list. */
function keepsState({ endpoint, body }: Call, outbound: Try["outbound"]): boolean {
  if (endpoint.kind !== "chat") return endpoint.kind !== "embeddings";
  const isStored = outbound.body.store !== false || Boolean(outbound.body.previous_response_id);
  return (outbound.target.adapter.name === "openai-responses" && isStored) || fileIdsIn(body).length > 0;
}

/** A session, or else a conversation, stays where its prompt is cached. */
function stickyKeyOf({ caller, input, body, bufferedBytes, endpoint }: Call): string | undefined {
  const { sessionId, userId } = input.ids;
  if (sessionId !== null) return `${caller.name}\n${sessionId}`;
  const mayBeCached = endpoint.kind === "chat" && bufferedBytes >= MIN_CACHED_BYTES;
  return mayBeCached ? String(affinityOf(caller.name, null, userId, body)) : undefined;
}
