import { expect, test } from "vitest";
import { sharedGateway } from "../../support/fixture.ts";
import { parseLines } from "../../support/gateway.ts";
import { chunk, completion, DROP, frame, json, stream } from "../../support/provider.ts";
import { Cli, type Delivery, intact, unreliable, waybill } from "./support.ts";

const { gateway, provider } = sharedGateway({
  prices: { "acme/large": { input: 2, output: 8 } },
  models: { safe: { targets: ["acme/large", "acme/unpriced"] } },
  retry: { attempts: 2 },
  cache: { byDefault: false },
});

const overloaded = json({ error: { message: "Overloaded", code: "busy" } }, 503);
const HOSTILE = "a\u001b[2Jb\u009b31mc\u202ed\u2066e\u0007\rf\ng";
const RAW_CONTROL = /(?!\n)[\p{Cc}\p{Bidi_Control}]/u;

async function tailing(args: string[], source: { url: string } = gateway): Promise<Cli> {
  const cli = new Cli(source, ["tail", ...args]);
  await expect.poll(() => cli.stderr).toContain("Watching");
  return cli;
}

test("tail tags each event of the calls that match", async () => {
  const cli = await tailing(["--tag", "shown", "--metadata", "team=a"]);
  const headers = { "x-waybill-tags": "shown", "x-waybill-metadata": '{"team":"a"}', "x-waybill-cache": "true" };
  const other = await gateway.chat();
  const call = { id: "c1", type: "function", function: { name: "weather", arguments: "{}" } };
  provider.answer(overloaded, overloaded, json(completion({ content: null, tool_calls: [call] })));
  const first = await gateway.chat({ model: "safe" }, headers);
  provider.answer(json({ error: { message: "Too long" } }, 400));
  const failed = await gateway.chat({}, headers);

  const linesOf = (id: string): string[] =>
    cli.stdout
      .split("\n")
      .flatMap((line) => (line.includes(id) ? line.slice(9).replace(id, "").replace(/ +/g, " ") : []));
  await expect
    .poll(() => linesOf(first.id))
    .toEqual([
      expect.stringMatching(/^\[retry\] 503 acme\/large \S+ .*Overloaded/),
      expect.stringMatching(/^\[fallback\] 503 acme\/large \S+ → acme\/unpriced/),
      "[cache] miss",
      "[tools] weather",
      expect.stringMatching(/^\[request\] 200 acme\/unpriced \S+ 11→7 tok cost unknown Hello/),
    ]);
  await expect
    .poll(() => linesOf(failed.id).at(-1))
    .toMatch(/^\[error\] 400 acme\/large .*provider_execution: .*Too long/);
  expect(linesOf(other.id)).toEqual([]);
});

test("tail resumes after a drop inside an event, and loses and repeats nothing", async () => {
  const dropInSecondCall: Delivery = async (body, response) => {
    let text = "";
    for await (const bytes of body) {
      const sent = text.length;
      text += Buffer.from(bytes).toString("latin1");
      const second = [...text.matchAll(/event: call/g)][1];
      const piece = Buffer.from(text.slice(sent, second && second.index + 40), "latin1");
      await new Promise((written) => response.write(piece, written));
      if (second) return response.destroy();
    }
  };
  const proxy = await unreliable(gateway, dropInSecondCall, async (_body, response) => response.end(), intact);
  const cli = await tailing(["--json", "--session", "resumed"], proxy);
  const ids: string[] = [];
  const call = async (): Promise<number> => ids.push((await gateway.chat({}, { "x-session-id": "resumed" })).id);
  for (let index = 0; index < 3; index++) await call();
  await expect.poll(() => cli.stderr).toContain("Reconnecting");
  await call();
  await expect
    .poll(() =>
      parseLines(cli.stdout)
        .map(({ requestId }) => requestId)
        .sort(),
    )
    .toEqual(ids);
  expect(proxy.requests.map(({ headers }) => "last-event-id" in headers)).toEqual([false, true, true]);
});

test("show marks the failure in the waterfall, and gives its cause", async () => {
  provider.answer(json({ error: { message: "Slow down" } }, 429), overloaded);
  const { id } = await gateway.chat();
  const { code, stdout } = await waybill(gateway, ["show", id]);
  expect(code).toBe(0);
  expect(stdout).toMatch(
    /✓ routing.*\n✓ compat.*\n✗ provider_execution .*█.*failed here\n✗ +#1 .*HTTP 429.*\n✗ +#2 .*HTTP 503/,
  );
  expect(stdout).toMatch(
    /· response_mapping +not reached[\s\S]*Cause +.*Overloaded[\s\S]*Try #1 .*Slow down[\s\S]*Cost +unknown/,
  );
  expect((await waybill(gateway, ["show", id.slice(-8)])).stdout).toBe(stdout);
  expect((await waybill(gateway, "show last --outcome error")).stdout).toBe(stdout);
  expect(JSON.parse((await waybill(gateway, ["show", id, "--json"])).stdout)).toEqual(await gateway.record(id));
});

test("costs are exact, estimated or unknown, and say which", async () => {
  const headers = { "x-session-id": "costs/1", "x-user-id": "payer" };
  const costOf = async ({ id }: { id: string }): Promise<string | undefined> =>
    /^Cost +(.*)/m.exec((await waybill(gateway, ["show", id])).stdout)?.[1];
  expect(await costOf(await gateway.chat({}, headers))).toMatch(/^\$0\.000078 /);
  expect(await costOf(await gateway.chat({ model: "acme/unpriced" }, headers))).toMatch(/^unknown/);
  provider.answer(stream(frame(chunk({ role: "assistant", content: "Half an answer" })), 50, DROP));
  expect(await costOf(await gateway.chat({ stream: true }, headers))).toMatch(/^~\$0\.0+[1-9].*estimated/);

  await expect.poll(async () => (await gateway.session("costs/1")).recent.length).toBe(3);
  const total = String.raw`~\$0\.0+[1-9]\d* \+ 1 unknown`;
  expect((await waybill(gateway, "sessions")).stdout).toMatch(new RegExp(`costs/1 +default .* 3 +1 .*${total}`));
  expect((await waybill(gateway, "sessions costs/1")).stdout).toMatch(new RegExp(`acme +3 +1 .*ago .*ago .*${total}`));
  const { stdout } = await waybill(gateway, "stats --user payer");
  expect(stdout).toMatch(new RegExp(String.raw`3 \(2 success, 1 error\)[\s\S]*Cost +${total}`));
  expect(stdout).toMatch(/unpriced +1 .* unknown\n/);
  expect((await waybill(gateway, "stats --user payer --interval day")).stdout).toMatch(
    /\nDAY .*\n\d{4}-\d\d-\d\d 00:00 /,
  );
});

test("no control character from a record reaches the output, and JSON keeps its value", async () => {
  const tails = [await tailing([]), await tailing(["--json"])];
  const body = { messages: [{ role: "user", content: HOSTILE }], user: HOSTILE, metadata: { session_id: "s\u202ex" } };
  const call = { id: "c1", type: "function", function: { name: HOSTILE, arguments: "{}" } };
  provider.answer(
    json({ error: { message: HOSTILE } }, 503),
    json(completion({ content: HOSTILE, tool_calls: [call] })),
  );
  const { id } = await gateway.chat(body);
  for (const cli of tails) await expect.poll(() => cli.stdout).toContain(id);

  const shown = await waybill(gateway, ["show", id]);
  const asJson = await waybill(gateway, ["show", id, "--json"]);
  const others = [await waybill(gateway, "sessions"), await waybill(gateway, "stats --group-by user")];
  const refused = await waybill(gateway, ["sessions", HOSTILE]);
  for (const { stdout, stderr } of [...tails, shown, asJson, ...others, refused])
    expect(stdout + stderr).not.toMatch(RAW_CONTROL);
  expect(shown.stdout).toContain(String.raw`a\u001b[2Jb\u009b31mc\u202ed\u2066e\u0007\rf↵g`);
  expect(JSON.parse(asJson.stdout).request.body.messages[0].content).toBe(HOSTILE);
});
