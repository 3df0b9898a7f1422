import { Ids } from "../../controls/ids/ids.ts";
import { insist } from "../../controls/lease.ts";
import { DO_NOT_RETRY, GatewayError, messageOf } from "../../lib/errors.ts";
import { asObject } from "../../lib/json.ts";
import { withResultsAt } from "../../protocols/relayed/batches.ts";
import type { Target } from "../../providers/routing/router.ts";
import type { Call } from "../call.ts";
import type { Answer, Relayed } from "../state.ts";
import { chargeIfEnded, deferCharge } from "../stored/background.ts";
import { newEntry, noteDescription } from "../stored/entries.ts";

/** Brings the gateway's knowledge of a file, batch or response up to date, before the caller can act on the answer. */
export async function noteSubject(call: Call, answer: Answer): Promise<void> {
  const { relayed } = call.endpoint;
  if (!relayed?.subject) return deferCharge(call, answer);
  const { kind, action } = relayed.subject;
  const { entry, deferred } = call.subject;
  const ids = new Ids(call.runtime.env);
  const body = asObject(answer.body);
  if (action === "make") await noteMade(call, relayed, ids, answer);
  else if (deferred && action === "read") await chargeIfEnded(call, answer, deferred);
  else if (entry && action === "delete") await insist(() => ids.forget(entry));
  else if (entry && action === "read") await noteDescription(ids, entry, body);
  if (kind === "batch") answer.body = withResultsAt(new URL(call.request.url).origin, body);
}

async function noteMade(call: Call, { api, subject }: Relayed, ids: Ids, answer: Answer): Promise<void> {
  const description = asObject(answer.body);
  const { id } = description;
  if (typeof id !== "string" || !subject) return;
  const owner = { key: call.caller.name, ...call.input.ids, requestId: call.id };
  const data = { api, models: call.subject.models, hasOwnKey: call.providerKey !== undefined };
  const entry = newEntry({ kind: subject.kind, id, ...owner, provider: (call.target as Target).provider.name, data });
  try {
    await insist(() => ids.note(entry));
    await noteDescription(ids, { ...entry, v: 1, revision: 0 }, description);
  } catch (cause) {
    const message = `The provider made ${subject.kind} ${id}, but the gateway could not note whose it is: ${messageOf(cause)}`;
    throw new GatewayError(503, "ids_unavailable", message, { cause, headers: DO_NOT_RETRY });
  }
}
