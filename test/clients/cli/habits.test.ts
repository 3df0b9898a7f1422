import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { COMMANDS } from "../../../src/clients/cli/commands/index.ts";
import { announceGateway } from "../../../src/clients/cli/local-files.ts";
import { findTarget } from "../../../src/clients/cli/target.ts";
import { sharedGateway } from "../../support/fixture.ts";
import { ADMIN_KEY } from "../../support/gateway.ts";
import { Cli, folder, serve, waybill } from "./support.ts";

const { gateway } = sharedGateway();
const NO_KEY = { WAYBILL_ADMIN_KEY: undefined };

function projectWith(secrets: string | Uint8Array): string {
  const project = folder();
  writeFileSync(join(project, ".dev.vars"), secrets);
  return project;
}

test("every command has help, which needs no gateway", async () => {
  const silent = await serve((_request, response) => response.destroy());
  const general = await waybill(silent, "--help");
  for (const { name } of COMMANDS) {
    expect(general.stdout).toContain(`\n  ${name} `);
    expect(await waybill(silent, `${name} --help`)).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(`waybill ${name}`),
    });
  }
  expect(silent.requests).toEqual([]);
});

test.each([
  ["tial", 'Did you mean "tail"?'],
  ["stats --gruop-by key", 'Did you mean "--group-by"?'],
  ["keys craete a", "Choose from: list, show, create"],
  ["show", "Missing a request id"],
  ["tail --session --json", "--session needs a value"],
  ["tail now", 'Unexpected argument "now"'],
  ["tail --outcome bad", "outcome"],
  ["tail --metadata team", "name=value"],
  ["stats --from yesterday", "from: Expected a date"],
  ["export --format xml", "Choose from: jsonl, json, csv"],
  ["export --limit 0", "1 or more"],
  ["export --resume", "needs --output"],
  ["export -o .", "not a regular file"],
  ["export -o missing/a.csv", "does not exist"],
  ["keys create a --budget lots", "50/month"],
  ["keys rotate a --rpm 5", "goes with create or update"],
])("%s is a usage error", async (args, message) => {
  expect(await waybill(gateway, args)).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining(message) });
});

const LINES = `# ADMIN_API_KEY=old\r\nA='x\r\ny'\r\nADMIN_API_KEY="${ADMIN_KEY}" # mine\r\n`;

test.each([
  ["with a BOM", `\ufeffADMIN_API_KEY=${ADMIN_KEY}`],
  ["with CRLF, quotes and comments", LINES],
  ["for a shell", `EMPTY=\nexport ADMIN_API_KEY = '${ADMIN_KEY}'\n`],
  ["as UTF-16 LE", Buffer.from(`\ufeff${LINES}`, "utf16le")],
  ["as UTF-16 BE", Buffer.from(`\ufeff${LINES}`, "utf16le").swap16()],
  ["as UTF-16 with no BOM", Buffer.from(LINES, "utf16le")],
])("finds the gateway and a .dev.vars saved %s from a folder below", async (_how, secrets) => {
  const project = projectWith(secrets);
  announceGateway(project, gateway.url);
  const cwd = join(project, "src/deep");
  mkdirSync(cwd, { recursive: true });
  expect(findTarget(cwd, {}).url).toBe(gateway.url);
  expect(await waybill(gateway, "stats", { cwd, env: { ...NO_KEY, WAYBILL_URL: undefined } })).toMatchObject({
    code: 0,
  });
});

test("the address left by a gateway that was killed is passed over", async () => {
  const gone = new Cli(gateway, ["--version"]);
  await gone.ended;
  const project = projectWith("");
  mkdirSync(join(project, ".wrangler"));
  writeFileSync(join(project, ".wrangler/waybill.json"), JSON.stringify({ url: gateway.url, pid: gone.process.pid }));
  expect(findTarget(project, {}).urlSource).toBe("default");
});

test("a key from .dev.vars is only for loopback addresses", async () => {
  const cwd = projectWith(`ADMIN_API_KEY=${ADMIN_KEY}`);
  const keyFor = (url: string): string | undefined => findTarget(cwd, { WAYBILL_URL: url }).key;
  for (const url of ["http://localhost:1", "http://127.0.0.1/v1/", "http://[::1]:1"])
    expect(keyFor(url)).toBe(ADMIN_KEY);
  for (const host of ["example.com", "localhost.example.com", "127.0.0.1.example.com"]) {
    expect(keyFor(`https://${host}`)).toBeUndefined();
  }

  // The test's own server, under an address that does not count as loopback.
  const server = await serve((_request, response) => response.end("{}"));
  const result = await waybill({ url: server.url.replace("127.0.0.1", "[::ffff:127.0.0.1]") }, "stats", {
    cwd,
    env: NO_KEY,
  });
  expect([result.code, result.stderr, server.requests]).toEqual([
    1,
    expect.stringContaining("Set WAYBILL_ADMIN_KEY"),
    [],
  ]);
});

test("a redirect is not followed", async () => {
  const elsewhere = await serve((_request, response) => response.end("{}"));
  const server = await serve((_request, response) => response.writeHead(307, { location: elsewhere.url }).end());
  const { code, stderr } = await waybill(server, "stats");
  expect([code, stderr, elsewhere.requests]).toEqual([1, expect.stringContaining("Redirects are not followed"), []]);
});

test("failures are told in words, without a stack or the key", async () => {
  const website = await serve((_request, response) => response.end("<html>"));
  const dead = await serve((_request, response) => response.destroy());
  const failures = {
    "not a Waybill gateway": await waybill(website, "tail"),
    "Cannot reach": await waybill(dead, "tail"),
    "refused the admin key": await waybill(gateway, "keys", { env: { WAYBILL_ADMIN_KEY: "s3cret" } }),
    "cannot be sent": await waybill(gateway, "keys", { env: { WAYBILL_ADMIN_KEY: "s3cret\nmore" } }),
    "There is no request": await waybill(gateway, "show req_0"),
  };
  for (const [message, { code, stderr }] of Object.entries(failures)) {
    expect([code, stderr]).toEqual([1, expect.stringContaining(message)]);
    expect(stderr).not.toMatch(/s3cret|\n\s+at /);
  }
});

test("colour can be forced, and NO_COLOR wins", async () => {
  const coloured = async (env: Record<string, string>): Promise<boolean> =>
    (await waybill(gateway, "stats", { env })).stdout.includes("\u001b[");
  expect(await coloured({})).toBe(false);
  expect(await coloured({ FORCE_COLOR: "1" })).toBe(true);
  expect(await coloured({ FORCE_COLOR: "1", NO_COLOR: "1" })).toBe(false);
});

test("a reader that leaves ends it quietly", async () => {
  await gateway.chat();
  const cli = new Cli(gateway, ["export"]);
  cli.process.stdout.destroy();
  expect(await cli.ended).toMatchObject({ code: 0, stderr: "" });
});

test("a record with a long integer is shown, and keeps its digits", async () => {
  await (
    await gateway.post(
      "/v1/chat/completions",
      '{"model":"acme/large","seed":12345678901234567890,"messages":[{"role":"user","content":"Seeded"}]}',
    )
  ).text();
  expect((await waybill(gateway, "show last -q Seeded")).stdout).toMatch(/Prompt +Seeded\nAnswer +Hi there/);
  expect((await waybill(gateway, "show last -q Seeded --json")).stdout).toContain("12345678901234567890");
});

test("it runs from inside node_modules, with only its bundle", async () => {
  await waybill(gateway, "--version");
  const installed = join(folder(), "node_modules/waybill-gateway");
  for (const name of ["bin", "dist/waybill.mjs", "package.json"])
    cpSync(name, join(installed, name), { recursive: true });
  expect(await waybill(gateway, "stats", { bin: join(installed, "bin/waybill.js") })).toMatchObject({
    code: 0,
    stderr: "",
  });
});
