// One request's page, over records that are hostile, odd or unfinished.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import type { Page } from "playwright-core";
import { expect, test } from "vitest";
import { chartImage } from "../../../scripts/demo-image.ts";
import { ownGateway, sharedGateway } from "../../support/fixture.ts";
import { answered, type CallRecord, GATEWAY_KEY } from "../../support/gateway.ts";
import { chunk, completion, frame, json, stream, textEvents } from "../../support/provider.ts";
import { follow, press, sharedBrowser, textOf } from "./browser.ts";

const { gateway, provider } = sharedGateway({ retry: { attempts: 1 } });
const open = sharedBrowser();
const MARKUP = '<img src=x onerror="window.ran=1"><script>window.ran=1</script>';
const saying = (content: unknown): { messages: object[] } => ({ messages: [{ role: "user", content }] });

async function visitEveryTab(page: Page, check: () => Promise<unknown>): Promise<void> {
  for (const name of ["Sent to provider", "Chunks", "Raw", "Conversation"]) {
    await follow(page, name);
    await page.locator(".tabs [aria-current=true]", { hasText: name }).waitFor();
    await check();
  }
}

test("a hostile prompt, answer, error, label or file is only ever text", async () => {
  const svg = `data:image/svg+xml;base64,${btoa('<svg xmlns="http://www.w3.org/2000/svg" onload="window.ran=1"/>')}`;
  const images = [`${provider.url}/pixel.png`, "javascript:window.ran=1", svg];
  const content = [{ type: "text", text: MARKUP }, ...images.map((url) => ({ type: "image_url", image_url: { url } }))];
  const labels = { "x-session-id": MARKUP, "x-user-id": MARKUP, "x-waybill-tags": MARKUP, "x-waybill-debug": "true" };
  provider.answer(stream(frame(chunk({ role: "assistant", content: MARKUP }), { error: { message: MARKUP } })));
  const { id } = await gateway.chat({ ...saying(content), stream: true }, labels);

  const page = await open(gateway, `/requests/${id}`);
  const isInert = async (): Promise<void> => {
    await textOf(page).toContain("<img src=x onerror=");
    expect(await page.locator('#app :is(img, script, a[href]:not([href^="#/"]))').count()).toBe(0);
    expect(await page.evaluate("window.ran")).toBeUndefined();
  };
  await page.getByRole("button", { name: /^image\/svg\+xml/ }).waitFor();
  expect(await page.locator(".message .prose").allInnerTexts()).toEqual([MARKUP, images[0], images[1], MARKUP]);
  await textOf(page, "Cause").toContain(MARKUP);
  await visitEveryTab(page, isInert);
  for (const place of ["/requests", "/?by=user", "/sessions", `/session?id=${encodeURIComponent(MARKUP)}`]) {
    await page.goto(`${gateway.url}/console#${place}`);
    await page.reload();
    await isInert();
  }
});

async function runCopiedCurl(id: string): Promise<CallRecord> {
  const page = await open(gateway, `/requests/${id}`);
  await press(page, "Copy as curl");
  await page.getByText("Copied").waitFor();
  const command = await page.evaluate<string>("navigator.clipboard.readText()");
  expect(command).not.toMatch(/(?!\n)\p{Cc}/u);
  const env = { PATH: process.env.PATH, GATEWAY_API_KEY: GATEWAY_KEY };
  await promisify(execFile)("sh", ["-c", command], { env });
  const { data } = await gateway.adminJson<{ data: CallRecord[] }>("/requests?limit=1");
  expect(data[0]?.requestId).not.toBe(id);
  return gateway.record(data[0]?.requestId);
}

const SHELL_TEXT = "it's $(echo a) `echo b` $HOME \\n %s !!\nJSON\n\u001b[201~\u007f\u009b é";

test("the copied curl command makes the same call, whatever its text holds", async () => {
  const image = { type: "image_url", image_url: { url: `data:image/png;base64,${chartImage()}` } };
  const body = JSON.stringify({ model: "acme/large", seed: 0, ...saying([{ type: "text", text: SHELL_TEXT }, image]) });
  const headers = { "x-session-id": "o'clock $(echo c)" };
  const long = body.replace('"seed":0', '"seed":12345678901234567891');
  const { id } = await answered(await gateway.post("/v1/chat/completions", long, headers));
  const first = provider.last;

  expect((await runCopiedCurl(id)).sessionId).toBe(headers["x-session-id"]);
  expect(provider.last.body).toEqual(first.body);
  expect(provider.last.text).toContain("12345678901234567891");
});

test("so does the command for a body that was not JSON", async () => {
  const { id } = await answered(await gateway.post("/v1/chat/completions", SHELL_TEXT));
  expect((await runCopiedCurl(id)).request.rawBody).toBe(SHELL_TEXT);
});

test("so does the command for a Gemini call, whose model and streaming are in its URL", async () => {
  const parts = [{ text: SHELL_TEXT }, { inlineData: { mimeType: "image/png", data: chartImage() } }];
  const path = "/v1beta/models/acme/large:streamGenerateContent?alt=sse";
  const { id } = await answered(await gateway.post(path, { contents: [{ parts }] }));
  const first = provider.last;
  expect(await runCopiedCurl(id)).toMatchObject({ protocol: "gemini", operation: "streamChat" });
  expect(provider.last.body).toEqual(first.body);
});

const CALL = { id: "call_1", type: "function", function: { name: "weather", arguments: '{"city":"Oslo"}' } };

test.each([
  [
    "/v1/chat/completions",
    {
      messages: [
        { role: "system", content: "Be brief." },
        { role: "user", content: "Rain?" },
        { role: "assistant", content: null, tool_calls: [CALL] },
        { role: "tool", tool_call_id: "call_1", content: "Dry." },
      ],
    },
  ],
  [
    "/v1beta/models/acme/large:generateContent",
    {
      systemInstruction: { parts: [{ text: "Be brief." }] },
      generationConfig: { thinkingConfig: { includeThoughts: true } },
      contents: [
        { role: "user", parts: [{ text: "Rain?" }] },
        { role: "model", parts: [{ functionCall: { id: "call_1", name: "weather", args: { city: "Oslo" } } }] },
        {
          role: "user",
          parts: [{ functionResponse: { id: "call_1", name: "weather", response: { output: "Dry." } } }],
        },
      ],
    },
  ],
  [
    "/v1/messages",
    {
      max_tokens: 100,
      system: [{ type: "text", text: "Be brief." }],
      messages: [
        { role: "user", content: "Rain?" },
        { role: "assistant", content: [{ type: "tool_use", id: "call_1", name: "weather", input: { city: "Oslo" } }] },
        { role: "user", content: [{ type: "tool_result", tool_use_id: "call_1", content: "Dry." }] },
      ],
    },
  ],
  [
    "/v1/responses",
    {
      instructions: "Be brief.",
      input: [
        { role: "user", content: [{ type: "input_text", text: "Rain?" }] },
        { type: "function_call", call_id: "call_1", ...CALL.function },
        { type: "function_call_output", call_id: "call_1", output: "Dry." },
      ],
    },
  ],
])("a tool loop on %s reads the same as in any protocol", async (path, body) => {
  provider.answer(json(completion({ reasoning_content: "It is dry.", content: "No rain." })));
  const { id } = await answered(await gateway.post(path, { model: "acme/large", ...body }));
  await textOf(await open(gateway, `/requests/${id}`)).toContain(
    'System Be brief. User Rain? Assistant weather call_1 { "city": "Oslo" } Tool Result call_1 Dry. ' +
      "Assistant answer Thinking It is dry. No rain.",
  );
});

test("a call in flight shows in its session, and its page follows it to the end", async () => {
  const { promise, resolve } = Promise.withResolvers<void>();
  const [first, ...rest] = textEvents("Almost", " there");
  provider.answer(stream(frame(first), promise, frame(...rest)));
  const answer = gateway.chat({ stream: true }, { "x-session-id": "open" });
  const page = await open(gateway, "/session?id=open");
  await textOf(page, "In flight").toContain("acme/large Provider execution");
  await follow(page, "acme/large");
  await textOf(page).toContain("The answer is still on its way.");
  resolve();
  await answer;
  await textOf(page).toContain("Almost there");
});

test("a record without bodies says why, and offers nothing that needs them", async () => {
  const own = await ownGateway({
    logging: { contentFiltering: { storeBodies: false }, requestTracking: { includeTimestamps: false } },
  });
  const { id } = await own.gateway.chat({ stream: true }, { "x-waybill-debug": "true" });
  const page = await open(own.gateway, `/requests/${id}`);
  await visitEveryTab(page, () => textOf(page).not.toMatch(/NaN|undefined/));
  await textOf(page).toContain("Bodies were not stored");
  expect(await page.getByRole("button", { name: /Replay|curl/ }).count()).toBe(0);
});

test("an abandoned record with no parts and a stage from a later version still shows", async () => {
  const record = await gateway.record((await gateway.chat()).id);
  const stage = {
    ...record.stages[0],
    stage: "future_check",
    status: "failed",
    error: "It never ended.",
    endTime: null,
    duration: null,
  };
  const nothing = {
    request: null,
    response: null,
    error: null,
    debugInfo: null,
    chunks: null,
    usage: null,
    duration: null,
    status: null,
  };
  const odd = {
    ...record,
    ...nothing,
    success: false,
    outcome: "abandoned",
    failedStage: stage.stage,
    stages: [stage],
  };
  const page = await open(gateway, "/keys");
  await page.route(`**/admin/requests/${record.requestId}`, (route) => route.fulfill({ json: odd }));
  await page.goto(`${gateway.url}/console#/requests/${record.requestId}`);
  await textOf(page, "Cause").toBe("Abandoned in future check It never ended.");
  await visitEveryTab(page, () => textOf(page).not.toMatch(/NaN|undefined/));
  await textOf(page).toMatch(/The request is not stored.*Cost unknown/);
});

test.each([
  [
    {
      messages: [
        null,
        7,
        [],
        { role: 5 },
        { role: "user", content: [null, { type: "text", text: {} }], tool_calls: [1] },
      ],
    },
  ],
  [{ messages: { role: "constructor" }, tools: "x", system: { type: "image", source: 1 } }],
])("a body of the wrong shape still shows: %j", async (body) => {
  const page = await open(gateway, `/requests/${(await gateway.chat(body)).id}`);
  await textOf(page, "Cause").toContain("Failed in validation");
  await visitEveryTab(page, () => textOf(page).not.toMatch(/undefined|\[object/));
});
