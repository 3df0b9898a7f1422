import type { IdKind } from "../../controls/ids/entry.ts";
import { Ids, noSuchId } from "../../controls/ids/ids.ts";
import { dropResponse, type ResponseEntry } from "../../controls/ids/state/kept.ts";
import { DEFAULT_KEY_NAME } from "../../controls/keys/key.ts";
import { requireModels } from "../../controls/keys/models.ts";
import { GatewayError } from "../../lib/errors.ts";
import { asString } from "../../lib/json.ts";
import type { Subject } from "../../protocols/relayed/route.ts";
import type { Provider } from "../../providers/provider.ts";
import type { Call, Writing } from "../call.ts";
import type { Relayed } from "../state.ts";
import { BatchInput, requireBatchesAllowed } from "../stored/batch-input.ts";
import { collectBatch } from "../stored/collect.ts";
import type { Stored, StoredData } from "../stored/entries.ts";
import { isGatewaysOwn } from "../stored/kept-responses.ts";
import type { RunCall } from "./ask-classifier.ts";

/** It goes into the provider's URL, where dots alone would lead to another route. */
const ID = /^\w[\w.:=-]{0,511}$/;

/** Finds the file, batch or response that a call is about, or reads the batch that it brings. That settles its provider. */
export async function findSubject(call: Writing<"subject" | "checks">, runCall: RunCall): Promise<void> {
  const { relayed } = call.endpoint;
  if (!relayed?.subject) return;
  const { kind, action } = relayed.subject;
  await call.timeline.run("validation", async () => {
    if (relayed.id !== undefined) await findNamed(call, relayed, runCall);
    else if (action === "make" && (kind === "batch" || call.body.purpose === "batch")) await readBatch(call);
  });
}

/** An id that the gateway never saw may be anybody's, so only the operator's own key may use it. */
async function findOwn(call: Call, kind: IdKind, id: string, param?: string): Promise<Stored | undefined> {
  if (!ID.test(id)) throw noSuchId(kind, id, param);
  const [entry] = await new Ids(call.runtime.env).findOwn<StoredData>(call.caller.name, kind, [id], param);
  if (!entry && call.caller.name !== DEFAULT_KEY_NAME) throw noSuchId(kind, id, param);
  return entry;
}

function providerOf({ runtime }: Call, { provider: name, kind }: Stored): Provider {
  const provider = runtime.providers.get(name);
  if (provider) return provider;
  throw new GatewayError(
    404,
    `${kind}_not_found`,
    `This ${kind} is at provider "${name}", which is no longer configured.`,
  );
}

async function findNamed(call: Writing<"subject">, relayed: Relayed, runCall: RunCall): Promise<void> {
  const { kind, action } = relayed.subject as Subject;
  const { runtime, background, subject } = call;
  const entry = await findOwn(call, kind, relayed.id as string);
  if (!entry) return;
  const response = kind === "response" ? (entry as unknown as ResponseEntry) : undefined;
  if (response && isGatewaysOwn(response)) subject.kept = response;
  else subject.provider = providerOf(call, entry);

  const billedAs = subject.kept ? undefined : response ? entry.id : entry.data.batch;
  const [batch] =
    kind === "batch" ? [entry] : await new Ids(runtime.env).findAll<StoredData>("batch", billedAs ? [billedAs] : []);
  const isUncharged = batch && !batch.data.isCharged;
  subject.models = (batch ?? entry).data.models;
  if (!response) Object.assign(subject, { entry, resultsOf: relayed.givesFile ? batch : undefined });
  else if (isUncharged) subject.deferred = batch;
  if (action !== "delete") return;

  // The results are about to go, and with them all that says what they cost.
  if (isUncharged && !batch.data.hasOwnKey) {
    await collectBatch({ runtime, background, runCall }, batch).catch(() =>
      call.warn("The results could not be read before they were deleted, so their cost is not on record."),
    );
  }
  // First, since the provider may have forgotten it already.
  if (response) await dropResponse(runtime.env, response);
}

async function readBatch(call: Writing<"subject" | "checks">): Promise<void> {
  requireBatchesAllowed(call);
  const { form } = call.input;
  if (form || call.endpoint.relayed?.api === "anthropic") {
    const input = new BatchInput(call);
    if (form) await input.ofForm(form);
    else call.checks.body = input.ofBody(call.body);
    Object.assign(call.subject, { provider: input.provider, models: input.models });
    return;
  }

  const file = await findOwn(call, "file", asString(call.body.input_file_id) ?? "", "input_file_id");
  const models = file?.data.models;
  if (call.caller.models && !models) {
    const message = `Key "${call.caller.name}" has a list of models, so its batch's file must have been uploaded with the purpose "batch".`;
    throw new GatewayError(403, "model_not_allowed", message, { param: "input_file_id" });
  }
  // The key's list may have changed since the upload.
  for (const model of models?.asked ?? []) requireModels(call.caller, { model }, "openai", call.runtime.router);
  Object.assign(call.subject, { provider: file && providerOf(call, file), models });
}
