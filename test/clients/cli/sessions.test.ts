import { beforeAll, expect, test } from "vitest";
import { COMMANDS } from "../../../src/clients/cli/commands/index.ts";
import { widthOf } from "../../../src/clients/cli/terminal.ts";
import { withClaude } from "../../support/agent.ts";
import { erase } from "../../support/erasure.ts";
import { sharedGateway } from "../../support/fixture.ts";
import { type Landmarks, longSession } from "../../support/long-session.ts";
import { completion, json } from "../../support/provider.ts";
import { waybill } from "./support.ts";

const SESSION = "7c1e4b52-9a0d-4f3e-8b67-2d5a91c0e4f8";
const MODEL = "accounts/fireworks/models/qwen3-coder-480b-a35b-instruct";
const USER = `user_${"9f".repeat(32)}_account__session_${SESSION}`;
const KEY = "platform-team-continuous-integration";

const fixture = sharedGateway(withClaude({ models: { safe: { targets: [`acme/${MODEL}`, `acme/${MODEL}-turbo`] } } }));
const { gateway, provider } = fixture;
let marks: Landmarks;

beforeAll(async () => {
  marks = await longSession(fixture, SESSION, 20, 3000);
});

test("a session says which turns broke the cache, why, at what price, and what fills its context", async () => {
  const { stdout } = await waybill(gateway, ["sessions", SESSION]);
  const sentence = /The system prompt changed at system\[1\], so [\d,]+ tokens were paid for again, \$0\.\d+ more.*/;
  expect(stdout).toMatch(
    new RegExp(String.raw`Turn \d+  ${marks.system}\n +${sentence.source}\n.*Monday.*\n.*Tuesday`),
  );
  expect(stdout).toMatch(/What fills the context.*\n.*% +Tool results\n.*↳ Read\(src[\s\S]*estimates/);
  expect(stdout).toMatch(/Sub-agent explore +2 calls/);

  const { stdout: all } = await waybill(gateway, ["sessions", marks.first.replace("req_", "conv_"), "--turns"]);
  const remarks = {
    failed: "error 529",
    retry: "retry",
    fork: "fork",
    tools: "break: tools",
    compaction: "compaction",
  };
  for (const [name, remark] of Object.entries(remarks)) {
    expect(all).toMatch(new RegExp(`${marks[name as keyof Landmarks]} .* ${remark}\n`));
  }
  const { stdout: shown } = await waybill(gateway, ["show", marks.system]);
  expect(shown).toContain(sentence.exec(stdout)?.[0]);
  expect(shown).toMatch(/Turn +\d+ of conv_\w+\nFollows +req_\w+\n.*\nBefore .*Monday.*\nAfter .*Tuesday/);
});

test("every table fits 80 columns, with real ids and long names, and loses none of them", async () => {
  const budget = { usd: 12_500, period: "month" };
  const limits = { rpm: 10_000, tpm: 30_000_000, concurrency: 200 };
  const key = await gateway.issueKey({ name: KEY, budget, limits, models: ["safe", `acme/${MODEL}*`] });
  const usage = { prompt_tokens: 123_456_789, completion_tokens: 1_234_567 };
  provider.answer(
    json({ error: { message: "Busy", code: "rate_limit_exceeded_for_model" } }, 429),
    json(completion(undefined, { usage })),
  );
  const headers = { ...key, "x-session-id": USER, "x-user-id": USER, "x-waybill-agent": "a3f9c27be41d08c56" };
  const { id, status } = await gateway.chat({ model: "safe" }, headers);
  expect(status).toBe(200);
  await erase(gateway, { user: "nobody" });

  const commands = {
    sessions: SESSION,
    [`sessions ${SESSION} --turns`]: marks.tools,
    [`sessions ${USER} --key ${KEY}`]: "acme",
    [`show ${id}`]: `${MODEL}-turbo`,
    [`show ${marks.tools}`]: "mcp__tracker__search",
    stats: `${MODEL}-turbo`,
    "stats --group-by user --interval hour": USER.slice(0, 80),
    "search --limit 5": "acme/accounts",
    keys: KEY,
    [`keys show ${KEY}`]: MODEL,
    "erase --list": "era_",
    init: "Next:",
    "--help": "sessions",
    ...Object.fromEntries(COMMANDS.map(({ name }) => [`${name} --help`, "Options"])),
  };
  for (const [command, expected] of Object.entries(commands)) {
    const { stdout, code } = await waybill(gateway, command, { env: { COLUMNS: "80" } });
    const tooWide = stdout.split("\n").filter((line) => widthOf(line) > 80);
    expect.soft({ command, code, tooWide }).toEqual({ command, code: 0, tooWide: [] });
    expect.soft(stdout, command).toContain(expected);
  }
});
