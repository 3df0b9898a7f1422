import { randomBytes } from "node:crypto";
import { appendFileSync, existsSync, readdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { beforeAll, expect, test } from "vitest";
import { setFaults } from "../../support/faults.ts";
import { ownGateway, sharedGateway } from "../../support/fixture.ts";
import { Cli, type Delivery, folder, intact, type Result, unreliable, waybill } from "./support.ts";

const { gateway } = sharedGateway();
const ROWS = 24;
const FILES = ["jsonl", "json", "csv"].flatMap((format) => [`a.${format}`, `a.${format}.gz`]);

beforeAll(async () => {
  for (let index = 0; index < ROWS; index++) {
    // Quotes and a line break for CSV, wide characters to cut through, and bulk that does not compress away.
    const content = `Say "日本",\r\nplease ${randomBytes(4000).join(" ")}`;
    await gateway.chat({ messages: [{ role: "user", content }] });
  }
  await gateway.flush();
});

const expected = async (name: string, more = ""): Promise<string> =>
  (await gateway.admin(`/export?stream=requests&format=${name.split(".")[1]}${more}`)).text();

function contentOf(cwd: string, name: string): string {
  const bytes = readFileSync(join(cwd, name));
  return (name.endsWith(".gz") ? gunzipSync(bytes) : bytes).toString();
}

/** Sends a share of the body, and then ends as if it were whole, drops the connection, or falls silent. */
function cut(share: number, ending: "end" | "destroy" | "stall"): Delivery {
  return async (body, response) => {
    const whole = Buffer.concat(await Array.fromAsync(body));
    await new Promise((written) => response.write(whole.subarray(0, Math.floor(whole.length * share)), written));
    if (ending !== "stall") response[ending]();
  };
}

/** Starts an export that stalls midway, and stops it with `signal`. */
async function stopped(cwd: string, name: string, signal: NodeJS.Signals): Promise<Result> {
  const args = ["export", "--stream", "requests", "--from", "1h", "-o", name];
  const cli = new Cli(await unreliable(gateway, cut(0.5, "stall")), args, { cwd });
  await expect.poll(() => JSON.parse(readFileSync(join(cwd, `${name}.resume`), "utf8")).rows).toBeGreaterThan(0);
  cli.process.kill(signal);
  return cli.ended;
}

test.each(FILES)("%s is whole after downloads that break in every way", async (name) => {
  const proxy = await unreliable(
    gateway,
    cut(0.4, "end"),
    cut(0, "end"),
    cut(0.5, "destroy"),
    cut(0.999, "end"),
    intact,
  );
  const cwd = folder();
  const result = await waybill(proxy, `export --stream requests --from 1h -o ${name}`, { cwd });
  expect(result).toMatchObject({ code: 0, stdout: "", stderr: expect.stringContaining(`Exported ${ROWS} rows`) });
  expect(contentOf(cwd, name)).toBe(await expected(name));
  expect(readdirSync(cwd)).toEqual([name]);

  const queries = proxy.requests.map(({ url }) => new URLSearchParams(url?.split("?")[1]));
  expect(Number(queries.at(-1)?.get("skip"))).toBeGreaterThan(0);
  expect(queries.map((query) => query.get("from"))).toEqual(Array(5).fill(expect.stringMatching(/^\d{4}-/)));
  expect(new Set(queries.map((query) => query.get("from"))).size).toBe(1);
});

test.each(FILES)("%s does not exist after a kill, and --resume completes it", async (name) => {
  const cwd = folder();
  await stopped(cwd, name, "SIGKILL");
  expect(existsSync(join(cwd, name))).toBe(false);
  appendFileSync(join(cwd, `${name}.part`), "half a write");
  expect(await waybill(gateway, `export -o ${name} --resume`, { cwd })).toMatchObject({ code: 0 });
  expect(contentOf(cwd, name)).toBe(await expected(name));
});

test("Ctrl-C keeps an older file, and --resume refuses other options, other rows and a damaged part", async () => {
  const cwd = folder();
  writeFileSync(join(cwd, "a.csv"), "older");
  const fails = (code: number, text: string): object => ({ code, stderr: expect.stringContaining(text) });
  expect(await waybill(gateway, "export -o a.csv --resume", { cwd })).toMatchObject(fails(1, "no unfinished export"));
  expect(await stopped(cwd, "a.csv", "SIGINT")).toMatchObject(fails(1, "--resume"));
  expect(await waybill(gateway, "export -o a.csv --resume --user u", { cwd })).toMatchObject(fails(2, "other options"));
  const other = await ownGateway();
  expect(await waybill(other.gateway, "export -o a.csv --resume", { cwd })).toMatchObject(fails(1, "passed retention"));
  truncateSync(join(cwd, "a.csv.part"), 10);
  expect(await waybill(gateway, "export -o a.csv --resume", { cwd })).toMatchObject(fails(1, "damaged"));
  expect(contentOf(cwd, "a.csv")).toBe("older");
});

test("stdout resumes too, within --limit, and is unreadable if it has to give up", async () => {
  const proxy = await unreliable(gateway, cut(0.6, "end"), intact);
  const resumed = await waybill(proxy, "export --stream requests --format json --limit 20 --quiet");
  expect(resumed).toMatchObject({ code: 0, stderr: "", stdout: await expected("a.json", "&limit=20") });

  const failing = await unreliable(gateway, cut(0.5, "end"));
  const plain = await waybill(failing, "export --stream requests --retries 0");
  expect([plain.code, plain.stdout.split("\n").at(-2)]).toEqual([1, expect.stringMatching(/^"EXPORT INCOMPLETE/)]);
  const compressed = await waybill(failing, "export --stream requests --retries 0 --gzip");
  expect(() => gunzipSync(compressed.bytes)).toThrow("unexpected end");
});

test.each(FILES)("%s with no rows is valid", async (name) => {
  const cwd = folder();
  await waybill(gateway, `export --stream requests --user nobody -o ${name}`, { cwd });
  expect(contentOf(cwd, name)).toBe(await expected(name, "&user=nobody"));
});

test("a failure of R2 in the middle of an export is outlasted", async () => {
  const { gateway } = await ownGateway({}, { entry: "faulty" });
  for (let index = 0; index < 4; index++) await gateway.chat().then(() => gateway.flush());
  const whole = await (await gateway.admin("/export")).text();
  await setFaults(gateway, { at: "worker LOGS.get logs/pipeline", mode: "fail", skip: 2, times: 1 });
  expect(await waybill(gateway, "export")).toMatchObject({
    code: 0,
    stdout: whole,
    stderr: expect.stringContaining("Resuming"),
  });
});
