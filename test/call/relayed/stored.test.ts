import { toFile as toAnthropicFile } from "@anthropic-ai/sdk";
import { toFile } from "openai";
import { beforeEach, describe, expect, test } from "vitest";
import type { JsonObject } from "../../../src/lib/json.ts";
import { DocumentedClient } from "../../http/openapi-client.ts";
import { sharedGateway } from "../../support/fixture.ts";
import { parseLines } from "../../support/gateway.ts";
import { DROP, frame, json, type Script, sse, stream } from "../../support/provider.ts";
import { type Clients, callsOf, clientsOf, clientsOfNewKey, file, formOf, vendorsAt } from "./support.ts";

const { gateway, provider } = sharedGateway((url) =>
  vendorsAt(url, {
    models: { cheap: "openai/small" },
    providers: { keeper: { protocol: "openai-responses", baseUrl: `${url}/keeper` } },
    prices: { small: { input: 2, output: 4 }, large: { input: 20, output: 40 } },
  }),
);

/** What the providers have, by URL. */
const objects = new Map<string, JsonObject>();
const contents = new Map<string, string>();

const WHEN = "2026-12-01T00:00:00Z";
const COUNTS = { processing: 1, succeeded: 0, errored: 0, canceled: 0, expired: 0 };
const FILE = { object: "file", created_at: 1 };

const vendor: Script = async (response, request) => {
  const url = request.url.split("?")[0] as string;
  const answer = (body: unknown, status?: number): unknown => json(body, status)(response, request);
  if (/\/(files|batches)$/.test(url)) {
    const form = url.endsWith("files") ? await formOf(request) : undefined;
    const upload = form?.get("file") as File | undefined;
    const id = `${form ? "file" : "batch"}-${objects.size}`;
    const running = url.includes("messages")
      ? {
          type: "message_batch",
          processing_status: "in_progress",
          results_url: null,
          request_counts: COUNTS,
          created_at: WHEN,
          expires_at: WHEN,
        }
      : {
          object: "batch",
          status: "in_progress",
          endpoint: request.body.endpoint,
          input_file_id: request.body.input_file_id,
          created_at: 1,
        };
    objects.set(`${url}/${id}`, {
      id,
      ...(upload ? { ...FILE, filename: upload.name, purpose: form?.get("purpose") } : running),
    });
    if (upload) contents.set(`${url}/${id}/content`, await upload.text());
    return answer(objects.get(`${url}/${id}`));
  }
  if (contents.has(url)) return file(contents.get(url) as string, "application/octet-stream")(response, request);
  const object = objects.get(url.replace(/\/cancel$/, ""));
  if (!object) return answer({ error: { message: "No such thing" } }, 404);
  if (request.method !== "DELETE") return answer(url.endsWith("cancel") ? { ...object, status: "cancelling" } : object);
  for (const name of ["content", "results"]) contents.delete(`${url}/${name}`);
  return answer({ id: object.id, deleted: true });
};
beforeEach(() => provider.answer(vendor));

const jsonl = (...lines: unknown[]): string => lines.map((line) => JSON.stringify(line)).join("\n");
const line = (model: string, rest = {}): JsonObject => ({
  custom_id: "a",
  url: "/v1/chat/completions",
  body: { model, ...rest },
});
const upload = async ({ openai }: Clients, text: string, purpose: "batch" | "user_data" = "batch") =>
  openai.files.create({ file: await toFile(Buffer.from(text), "in.jsonl"), purpose });
const start = ({ openai }: Clients, input_file_id: string) =>
  openai.batches.create(
    { input_file_id, endpoint: "/v1/chat/completions", completion_window: "24h" },
    { headers: { "x-user-id": "zoe" } },
  );
const chargesOf = async (key: string) => (await callsOf(gateway, key)).filter(({ usage }) => usage);
const idsOf = async (list: AsyncIterable<{ id: string }>): Promise<string[]> =>
  (await Array.fromAsync(list)).map(({ id }) => id);

/** Two requests that cost 0.006 USD each at the usual price, and one that failed. */
function complete(id: string, folder = "/openai"): string {
  const billed = {
    response: {
      status_code: 200,
      body: { model: "small-2026", usage: { prompt_tokens: 1000, completion_tokens: 1000 } },
    },
  };
  const output = `file-of-${id}`;
  Object.assign(objects.get(`${folder}/batches/${id}`) ?? {}, { status: "completed", output_file_id: output });
  objects.set(`${folder}/files/${output}`, { ...FILE, id: output, filename: "out.jsonl", purpose: "batch_output" });
  contents.set(`${folder}/files/${output}/content`, jsonl(billed, { response: { status_code: 400 } }, billed));
  return output;
}

describe("files", () => {
  test("OpenAI's are their key's alone, and their text is not recorded", async () => {
    const [ann, bob] = [
      await clientsOfNewKey(gateway, { name: "ann" }),
      await clientsOfNewKey(gateway, { name: "bob" }),
    ];
    const ids = [];
    for (const text of ["first words", "second", "third"]) ids.push((await upload(ann, text, "user_data")).id);
    const [id] = ids as [string];
    expect((await ann.openai.files.retrieve(id)).filename).toBe("in.jsonl");
    expect(await (await ann.openai.files.content(id)).text()).toBe("first words");
    expect(await idsOf(ann.openai.files.list({ limit: 2, order: "asc" }))).toEqual(ids);
    expect(await idsOf(ann.openai.files.list({ purpose: "batch" }))).toEqual([]);

    provider.answer(vendor);
    expect(await idsOf(bob.openai.files.list())).toEqual([]);
    for (const method of ["retrieve", "content", "delete"] as const) {
      await expect(bob.openai.files[method](id)).rejects.toMatchObject({ status: 404 });
    }
    await expect(start(bob, id)).rejects.toMatchObject({ status: 404 });
    expect(provider.received).toEqual([]);

    expect((await ann.openai.files.delete(id)).deleted).toBe(true);
    expect(await idsOf(ann.openai.files.list())).toEqual(ids.slice(1).reverse());
    await gateway.flush();
    expect(await gateway.stored("logs/")).not.toContain("first words");
  });

  test("one that the gateway never saw is open to the operator's key alone", async () => {
    objects.set("/openai/files/file-old", { id: "file-old" });
    expect((await clientsOf(gateway).openai.files.retrieve("file-old")).id).toBe("file-old");
    await expect(
      (await clientsOfNewKey(gateway, { name: "new" })).openai.files.retrieve("file-old"),
    ).rejects.toMatchObject({ status: 404 });
    await expect(clientsOf(gateway).openai.files.retrieve("../models")).rejects.toMatchObject({ status: 404 });
    expect(provider.received).toHaveLength(1);
  });

  test("Anthropic's go to Anthropic, and are listed apart", async () => {
    const both = await clientsOfNewKey(gateway, { name: "both" });
    const { files } = both.anthropic;
    const add = async (): Promise<string> =>
      (await files.upload({ file: await toAnthropicFile(Buffer.from("notes"), "a.txt") })).id;
    const [first, , second] = [await add(), await upload(both, "other", "user_data"), await add()];
    expect(provider.last).toMatchObject({
      url: "/anthropic/files",
      headers: { "x-api-key": expect.stringMatching(/^acme/) },
    });
    expect(await idsOf(files.list({ limit: 1 }))).toEqual([second, first]);
    expect((await both.anthropic.beta.files.retrieveMetadata(first)).filename).toBe("a.txt");
    expect(await (await files.download(first)).text()).toBe("notes");
    await files.delete(first);
    await expect(files.retrieveMetadata(first)).rejects.toMatchObject({ status: 404, error: { type: "error" } });
  });
});

describe("OpenAI's batches", () => {
  test("lines lose their prefixes, and the results are charged once at half the price", async () => {
    const key = await clientsOfNewKey(gateway, { name: "batcher", models: ["cheap", "openai/small"] });
    const text = `${jsonl(line("cheap"), line("openai/small", { seed: 1 })).replace('"seed":1', '"seed":12345678901234567891')}\r\n\n`;
    const input = await upload(key, text);
    const sent = contents.get(`/openai/files/${input.id}/content`) as string;
    expect(parseLines<{ body: JsonObject }>(sent).map(({ body }) => body.model)).toEqual(["small", "small"]);
    expect(sent).toContain("12345678901234567891");

    const { id } = await start(key, input.id);
    expect((await key.openai.batches.cancel(id)).status).toBe("cancelling");
    const output = complete(id);
    expect((await key.openai.batches.list()).data).toMatchObject([{ id, status: "completed" }]);
    expect((await key.openai.batches.retrieve(id)).output_file_id).toBe(output);
    expect((await key.openai.files.list({ purpose: "batch_output" })).data).toMatchObject([{ filename: "out.jsonl" }]);
    const read = async (): Promise<string> => (await key.openai.files.content(output)).text();
    expect(await Promise.all([read(), read(), read()])).toEqual(
      Array(3).fill(contents.get(`/openai/files/${output}/content`)),
    );
    await gateway.cron();
    expect(await chargesOf("batcher")).toMatchObject([
      {
        operation: "batchResults",
        model: "small",
        usage: { input: 2000 },
        cost: { total: 0.006, tier: "batch" },
        quantities: { requests: 2 },
      },
    ]);
  });

  test("cron collects results that nobody fetches, for the user who made the batch, after a failure too", async () => {
    const key = await clientsOfNewKey(gateway, { name: "forgetful" });
    const { id } = await start(key, (await upload(key, jsonl(line("cheap")))).id);
    await gateway.cron();
    const output = complete(id);
    await key.openai.batches.retrieve(id);
    const headers = { authorization: `Bearer ${key.openai.apiKey}` };
    expect((await fetch(`${gateway.url}/v1/files/${output}/content`, { method: "HEAD", headers })).status).toBe(405);
    provider.answer(json({}, 500));
    await gateway.cron(0.1);
    expect(await chargesOf("forgetful")).toEqual([]);

    provider.answer(vendor);
    await gateway.cron(0.2);
    await gateway.cron(0.3);
    await (await key.openai.files.content(output)).text();
    expect(await chargesOf("forgetful")).toMatchObject([{ userId: "zoe", cost: { total: 0.006 } }]);
  });

  test("a batch goes where its lines say, and its cost is unknown where the discount is", async () => {
    const key = await clientsOfNewKey(gateway, { name: "elsewhere" });
    const long = line("acme/small", { input: "x".repeat(1 << 20) });
    const input = await upload(key, jsonl(...Array(12).fill(long)));
    expect(
      parseLines<{ body: JsonObject }>(contents.get(`/v1/files/${input.id}/content`) as string).map(
        ({ body }) => body.model,
      ),
    ).toEqual(Array(12).fill("small"));
    const { id } = await start(key, input.id);
    const output = complete(id, "/v1");
    await key.openai.batches.retrieve(id);
    await key.openai.files.delete(output);
    expect(await chargesOf("elsewhere")).toMatchObject([{ provider: "acme", usage: { output: 2000 }, cost: null }]);
  });

  test("none escapes a key's models or budget", async () => {
    const narrow = await clientsOfNewKey(gateway, { name: "narrow", models: ["cheap"] });
    await expect(upload(narrow, jsonl(line("cheap"), line("openai/large")))).rejects.toThrow(
      /403 Line 2 .* may not use "openai\/large"/,
    );
    await expect(upload(narrow, jsonl(line("cheap", { models: ["large"] })))).rejects.toMatchObject({ status: 403 });
    await expect(start(narrow, (await upload(narrow, jsonl(line("large")), "user_data")).id)).rejects.toMatchObject({
      status: 403,
    });
    const { id } = await upload(narrow, jsonl(line("cheap")));
    const change = (settings: JsonObject) =>
      gateway.admin("/keys/narrow", { method: "PATCH", body: JSON.stringify(settings) });
    await change({ models: ["acme/*"] });
    await expect(start(narrow, id)).rejects.toMatchObject({ code: "model_not_allowed" });
    await change({ models: null, userBudget: { usd: 5 } });
    await expect(start(narrow, id)).rejects.toMatchObject({ code: "batch_not_allowed" });
    expect(provider.received.filter(({ url }) => url.includes("batches"))).toEqual([]);
  });

  test.each([
    [jsonl(line("cheap"), line("acme/small")), /Line 2 .*A batch goes to one provider/],
    [`${jsonl(line("cheap"))}\n{"body":`, /Line 2 .*not valid JSON/],
    [jsonl({ body: {} }), /Line 1 .*body.model/],
    ["\n", /has no requests/],
  ])("a bad file is told where (%#)", async (text, message) => {
    await expect(upload(clientsOf(gateway), text)).rejects.toThrow(message);
    expect(provider.received).toEqual([]);
  });

  test("one that may have begun is not made again", async () => {
    provider.answer((response) => response.destroy());
    await expect(start(clientsOf(gateway), "file-old")).rejects.toMatchObject({ status: 502 });
    expect(provider.received).toHaveLength(1);
  });
});

test("Anthropic's batch has its results read through the gateway, each line at its own model's price", async () => {
  const { batches } = (await clientsOfNewKey(gateway, { name: "claude" })).anthropic.messages;
  const requests = ["anthropic/small", "anthropic/large"].map((model) => ({
    custom_id: "a",
    params: { model, max_tokens: 9, messages: [] },
  }));
  const { id } = await batches.create({ requests });
  expect(provider.last.body.requests).toMatchObject([{ params: { model: "small" } }, { params: { model: "large" } }]);
  await batches.cancel(id);

  const url = `/anthropic/messages/batches/${id}`;
  const result = (model: string) => ({
    result: { type: "succeeded", message: { model, usage: { input_tokens: 1000, output_tokens: 1000 } } },
  });
  const results = [result("small-2026"), result("large-2026"), { result: { type: "errored" } }];
  Object.assign(objects.get(url) ?? {}, { processing_status: "ended", results_url: `${provider.url}${url}/results` });
  contents.set(`${url}/results`, jsonl(...results));
  expect((await batches.list()).data).toMatchObject([
    { id, results_url: `${gateway.url}/v1/messages/batches/${id}/results` },
  ]);
  expect(await Array.fromAsync(await batches.results(id))).toEqual(results);
  await expect(clientsOf(gateway).anthropic.messages.batches.retrieve(id)).rejects.toMatchObject({ status: 404 });
  await batches.delete(id);
  expect(await idsOf(batches.list())).toEqual([]);
  expect(await chargesOf("claude")).toMatchObject([{ cost: { total: 0.033 } }]);
});

test("a stored response is read, followed, cancelled and deleted at no cost", async () => {
  const response = {
    id: "resp_old",
    object: "response",
    status: "completed",
    output: [],
    usage: { input_tokens: 9, output_tokens: 9 },
  };
  const events = [
    { type: "response.in_progress", response: { id: "resp_old" } },
    { type: "response.completed", response },
  ];
  provider.answer(
    json(response),
    sse(...events),
    json({ data: [{ id: "msg_1" }], has_more: false }),
    json(response),
    json({ deleted: true }),
  );
  const { responses } = gateway.openai({ "x-waybill-provider": "keeper" });
  const { data, request_id } = await responses.retrieve("resp_old").withResponse();
  expect(data).toMatchObject(response);
  expect(await gateway.record(request_id)).toMatchObject({ operation: "responses", usage: null, cost: null });
  expect(await Array.fromAsync(await responses.retrieve("resp_old", { stream: true }))).toEqual(events);
  expect(await idsOf(responses.inputItems.list("resp_old", { limit: 5 }))).toEqual(["msg_1"]);
  await responses.cancel("resp_old");
  await responses.delete("resp_old");
  expect(
    provider.received.map(({ method, url }) => `${method} ${url.replace("/keeper/responses/resp_old", "")}`),
  ).toEqual(["GET ", "GET ?stream=true", "GET /input_items?limit=5", "POST /cancel", "DELETE "]);
});

test("a response that only the gateway keeps is read, listed, counted and deleted, by its own key", async () => {
  const { responses } = (await clientsOfNewKey(gateway, { name: "asker" })).openai;
  provider.answer();
  const first = await responses.create({ model: "acme/small", input: "One" });
  const { id } = await responses.create({ model: "acme/small", input: "Two", previous_response_id: first.id });
  provider.answer(json({ input_tokens: 3 }));
  expect(await responses.retrieve(first.id)).toEqual(first);
  const items = await Array.fromAsync(responses.inputItems.list(id, { limit: 2, order: "asc" }));
  expect(items).toMatchObject(["One", "Hi there", "Two"].map((text) => ({ type: "message", content: [{ text }] })));
  await expect(responses.cancel(id)).rejects.toMatchObject({ status: 400 });
  await expect(gateway.openai().responses.retrieve(id)).rejects.toMatchObject({ status: 404 });
  expect(provider.received).toEqual([]);

  await responses.inputTokens.count({ model: "keeper/small", previous_response_id: id });
  expect(provider.last.body).toEqual({ model: "small", input: Array(4).fill(expect.anything()) });
  await responses.delete(id);
  await expect(responses.retrieve(id)).rejects.toMatchObject({ status: 404 });
});

test.each(["its caller", "cron"])(
  "a background response is charged once, when %s finds it finished",
  async (finder) => {
    const name = `patient-${finder.length}`;
    const { responses } = (await clientsOfNewKey(gateway, { name, budget: { usd: 0.02 } })).openai;
    const queued = { id: `resp_${finder.length}`, object: "response", status: "queued", store: true, output: [] };
    const body = { model: "keeper/small", input: "Think", background: true };
    provider.answer(json(queued));
    await responses.create(body);
    await expect(responses.create(body)).rejects.toThrow(/0 USD is spent, 0.016\d+ is held/);
    expect((await responses.retrieve(queued.id)).status).toBe("queued");
    expect(provider.last.url).toBe(`/keeper/responses/${queued.id}`);

    provider.answer(json({ ...queued, status: "completed", usage: { input_tokens: 1000, output_tokens: 4000 } }));
    await (finder === "cron" ? gateway.cron() : responses.retrieve(queued.id));
    expect(await chargesOf(name)).toMatchObject([{ model: "small", cost: { total: 0.018 } }]);
    await responses.retrieve(queued.id);
    await gateway.cron(0.5);
    expect(await chargesOf(name)).toHaveLength(1);
    await expect(responses.create({ ...body, max_output_tokens: 1000 })).rejects.toThrow(
      /0.018 USD is spent, 0 is held/,
    );
  },
);

test("the answers that the gateway writes or changes are as /openapi.json describes them", async () => {
  const api = new DocumentedClient(gateway);
  await api.load();
  const { id } = await start(clientsOf(gateway), (await upload(clientsOf(gateway), jsonl(line("cheap")))).id);
  const output = complete(id);
  await api.ask("POST /v1/messages/batches", { requests: [{ params: { model: "anthropic/small" } }] });
  for (const list of ["batches", "files", "messages/batches"]) await api.page(`GET /v1/${list}`);
  await api.ask(`GET /v1/files/${output}/content`);
  expect(await api.page("GET /admin/requests?key=default")).toContainEqual(
    expect.objectContaining({ quantities: { requests: 2 } }),
  );

  provider.answer();
  const kept = await api.ask("POST /v1/responses", { model: "acme/small", input: "One" });
  await api.page(`GET /v1/responses/${kept.id}/input_items`);
  await api.ask("POST /v1/responses/input_tokens", { model: "acme/small", input: "One" });
  for (const method of ["GET", "DELETE"]) await api.ask(`${method} /v1/responses/${kept.id}`);
});

test("a background response whose stream breaks is charged when it has finished, and not before", async () => {
  const { responses } = (await clientsOfNewKey(gateway, { name: "cut-off" })).openai;
  const response = { id: "resp_cut", object: "response", status: "in_progress", store: true, output: [] };
  provider.answer(stream(frame({ type: "response.created", sequence_number: 0, response }), 600, DROP));
  const events = await responses.create({ model: "keeper/small", input: "Think", background: true, stream: true });
  await Array.fromAsync(events).catch(() => undefined);
  expect(await chargesOf("cut-off")).toEqual([]);

  provider.answer(json({ ...response, status: "completed", usage: { input_tokens: 1000, output_tokens: 1000 } }));
  await responses.retrieve(response.id);
  expect(await chargesOf("cut-off")).toMatchObject([{ cost: { total: 0.006 } }]);
});
