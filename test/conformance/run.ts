// Plays recorded provider traffic through the Worker to the official SDKs. docs/protocols.md describes the checks.
import assert from "node:assert/strict";
import { parseArgs } from "node:util";
import * as fc from "fast-check";
import { PRESETS } from "../../src/providers/presets.ts";
import { build, ENTRIES } from "../support/build.ts";
import { CLIENTS, helloTo, INBOUND, type Inbound } from "../support/clients.ts";
import { TestGateway } from "../support/gateway.ts";
import { cutAt, cuts } from "../support/pieces.ts";
import { type Script, ScriptedProvider } from "../support/provider.ts";
import { checkAnswer, checkError, checkRecord, checkRequest, exemptionOf } from "./checks.ts";
import { DIALECTS, type Recording, readRecordings } from "./recordings.ts";

const { positionals, values: flags } = parseArgs({
  allowPositionals: true,
  options: { seed: { type: "string", default: "1" }, only: { type: "string", default: "" } },
});
if (positionals.length !== 1) {
  console.error("Usage: npm run conformance -- <folder of recordings> [--seed <number>] [--only <part of a name>]");
  process.exit(2);
}
const recordings = readRecordings(positionals[0] as string).filter(({ name }) => name.includes(flags.only));
const cutsToCome = await fc.sample(cuts, {
  seed: Number(flags.seed),
  numRuns: recordings.length * (INBOUND.length + 1),
});

const WITH_THOUGHTS = { generationConfig: { thinkingConfig: { includeThoughts: true } } };

function replay({ response }: Recording): Script {
  const bytes = Buffer.from(response.body).toString("latin1");
  // The places are drawn below 10,000, so they are stretched to reach all of a longer body.
  const places = (cutsToCome.pop() ?? []).map((place) => place * Math.ceil(bytes.length / 10_000));
  return async (outgoing) => {
    outgoing.writeHead(response.status, response.headers);
    for (const piece of cutAt(bytes, places)) {
      outgoing.write(piece, "latin1");
      await new Promise((resolve) => setTimeout(resolve, 1));
    }
    outgoing.end();
  };
}

/** The recorded request, addressed to one of the gateway's providers. */
function recordedRequest({ request }: Recording, providerName: string): Record<string, unknown> | undefined {
  return request?.body?.model ? { ...request.body, model: `${providerName}/${request.body.model}` } : undefined;
}

async function play(recording: Recording, inbound: Inbound): Promise<void> {
  const { protocol, inbound: native } = DIALECTS[recording.dialect];
  const isGemini = inbound === "gemini";
  // Gemini's model is in the path.
  const recorded = isGemini ? recording.request?.body : recordedRequest(recording, `plain-${protocol}`);
  const own = inbound === native ? recorded : undefined;
  let id: string | null = null;
  // The recorded body is swapped in below the SDK, whose helpers would otherwise start parsing by its schemas.
  const send: typeof fetch = async (url, init) => {
    const response = await fetch(url, own ? { ...init, body: JSON.stringify(own) } : init);
    id = response.headers.get("x-request-id");
    return response;
  };

  provider.answer(replay(recording));
  const ask = {
    url: gateway.url,
    stream: recording.stream,
    body: {
      ...helloTo(`plain-${protocol}/recorded`, inbound),
      ...(isGemini && recording.expect?.reasoning && WITH_THOUGHTS),
    },
    fetch: send,
  };
  const seen = await CLIENTS[inbound](ask).catch((error: Error) => error);
  const record = await gateway.record(id);
  assert.equal(provider.received.length, 1, `the provider was not called: ${record.error?.message}`);
  if (own) checkRequest(recording.request?.body ?? {}, provider.last.body);
  if (!recording.expect) return checkError(recording, seen, record);
  if (seen instanceof Error) throw seen;
  checkAnswer(recording.expect, seen, exemptionOf(recording, inbound) !== undefined);
  checkRecord(recording.expect, record);
}

async function playEmbeddings(recording: Recording): Promise<void> {
  const own = recordedRequest(recording, "plain-openai");
  provider.answer(replay(recording));
  const body = own ?? { model: "plain-openai/recorded", input: "Hello" };
  // Through the SDK's plain `post`, because `embeddings.create` adds a field of its own to the request.
  const answer = await gateway
    .openai()
    .post("/embeddings", { body })
    .withResponse()
    .catch((error) => error);
  const record = await gateway.record(answer.request_id ?? answer.requestID);
  if (own) checkRequest(recording.request?.body ?? {}, provider.last.body);
  if (!recording.expect) return checkError(recording, answer, record);
  assert.deepEqual(answer.data, JSON.parse(recording.response.body));
  checkRecord(recording.expect, record);
}

/** What a vendor really accepted must get through its preset unchanged too. */
async function playThroughPreset(recording: Recording): Promise<void> {
  const isOwnVendor = recording.dialect === "openai-chat" && PRESETS[recording.provider]?.protocol === "openai";
  const own = isOwnVendor && recording.expect && recordedRequest(recording, `preset-${recording.provider}`);
  if (!own) return;
  provider.answer(replay(recording));
  const { json } = await gateway.chat(own);
  assert.equal(provider.received.length, 1, json?.error?.message);
  checkRequest(recording.request?.body ?? {}, provider.last.body);
}

const removeBuild = await build({ product: ENTRIES.product });
const provider = await new ScriptedProvider().start();
const local = { baseUrl: `${provider.url}/v1`, apiKey: "conformance-key" };
const gateway = await new TestGateway().start({
  config: {
    providers: Object.fromEntries([
      ...Object.values(DIALECTS).map(({ protocol }) => [`plain-${protocol}`, { ...local, protocol }]),
      ...Object.keys(PRESETS).map((preset) => [`preset-${preset}`, { ...local, preset }]),
    ]),
    retry: { attempts: 1 },
  },
});

let failed = 0;
try {
  for (const recording of recordings) {
    const plays: [string, () => Promise<void>][] =
      recording.dialect === "openai-embeddings"
        ? [["embeddings", () => playEmbeddings(recording)]]
        : [
            ...INBOUND.map((inbound): [string, () => Promise<void>] => [inbound, () => play(recording, inbound)]),
            ["preset", () => playThroughPreset(recording)],
          ];
    const problems: string[] = [];
    for (const [name, run] of plays)
      await run().catch((error: Error) => problems.push(`  ${name}: ${error.message.slice(0, 600)}`));
    if (problems.length > 0) console.log(`FAIL ${recording.name}\n${problems.join("\n")}`);
    failed += problems.length > 0 ? 1 : 0;
    for (const reason of INBOUND.flatMap((inbound) => exemptionOf(recording, inbound) ?? []))
      console.log(`NOTE ${recording.name}: ${reason}`);
  }
} finally {
  provider.stop();
  await gateway.stop();
  removeBuild();
}
console.log(`conformance: ${recordings.length - failed} passed, ${failed} failed`);
process.exitCode = failed > 0 || recordings.length === 0 ? 1 : 0;
