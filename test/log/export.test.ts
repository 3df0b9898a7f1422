import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { DuckDBInstance } from "@duckdb/node-api";
import { expect, onTestFinished, test } from "vitest";
import { faultReport, setFaults } from "../support/faults.ts";
import { ownGateway } from "../support/fixture.ts";
import { parseLines, type TestGateway } from "../support/gateway.ts";

const FAULTY = { logging: { fileManagement: { maxFiles: 1 } } };
const idsOf = async (response: Response): Promise<string[]> =>
  parseLines(await response.text()).map((line) => line.requestId);

/** Makes `batches` batches of three calls each. */
async function fill(gateway: TestGateway, batches: number): Promise<string[]> {
  const ids: string[] = [];
  for (let batch = 0; batch < batches; batch++) {
    ids.push(...(await Promise.all([1, 2, 3].map(async () => (await gateway.chat()).id))));
    await gateway.flush();
  }
  return ids.sort();
}

function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "waybill-export-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

async function query(sql: string): Promise<Record<string, unknown>[]> {
  const connection = await (await DuckDBInstance.create()).connect();
  return (await connection.runAndReadAll(sql)).getRowObjectsJson();
}

test("every format holds the same rows, plain or gzipped, with no flush needed", async () => {
  const { gateway } = await ownGateway();
  const ids = [(await gateway.chat()).id, (await gateway.chat()).id];
  const text = async (parameters: string): Promise<string> =>
    (await gateway.admin(`/export?stream=requests&${parameters}`)).text();

  const lines = parseLines(await text("format=jsonl"));
  expect(lines.map((line) => line.requestId).sort()).toEqual(ids);
  expect(JSON.parse(await text("format=json"))).toEqual(lines);
  expect(JSON.parse(await text("format=json&user=nobody"))).toEqual([]);
  const zipped = await gateway.admin("/export?stream=requests&format=csv&gzip=true");
  expect(zipped.headers.get("content-disposition")).toBe('attachment; filename="waybill-requests.csv.gz"');
  expect(gunzipSync(await zipped.arrayBuffer()).toString()).toBe(await text("format=csv"));
  expect(await (await gateway.admin("/export?stream=system&q=instance+started")).text()).toContain('"level":"info"');
});

test("CSV reads back exactly, and no cell runs as a formula", async () => {
  const { gateway } = await ownGateway();
  const content = 'Say "hi",\r\nthen =SUM(A1)';
  const users = ["=SUM(A1)", "+1", " -2", "@cmd", "'=quoted", 'a "b", c'];
  for (const user of users) await gateway.chat({ user, messages: [{ role: "user", content }] });
  const file = join(scratchFolder(), "export.csv");
  writeFileSync(file, await (await gateway.admin("/export?stream=requests&format=csv")).text());

  const rows = await query(
    `SELECT * FROM read_csv('${file}', all_varchar = true, strict_mode = true) ORDER BY requestId`,
  );
  expect(rows.map((row) => row.userId)).toEqual(["'=SUM(A1)", "'+1", "' -2", "'@cmd", "''=quoted", 'a "b", c']);
  for (const row of rows) {
    expect(JSON.parse(row.request as string).body.messages[0].content).toBe(content);
    expect([row.preview, row["usage.input"]]).toEqual([`${content}\nHi there`, "11"]);
  }
});

test("pages add up to the log as it was at the start, through new calls and a merge", async () => {
  const { gateway } = await ownGateway(FAULTY);
  const ids = await fill(gateway, 4);
  const seen: string[] = [];
  for (let cursor: string | null = ""; cursor !== null; ) {
    const page = await gateway.admin(`/export?limit=5&cursor=${cursor}`);
    const rows = await idsOf(page);
    expect(page.headers.get("x-waybill-rows")).toBe(String(rows.length));
    seen.push(...rows);
    cursor = page.headers.get("x-waybill-next-cursor");
    await fill(gateway, 1);
    await gateway.cron(2);
  }
  expect(seen.sort()).toEqual(ids);
});

test("a merge in the middle of a download changes nothing", async () => {
  const { gateway } = await ownGateway(FAULTY, { entry: "faulty" });
  const ids = await fill(gateway, 8);
  await setFaults(gateway, { at: "worker LOGS.get logs/pipeline", mode: "stall", skip: 2 });
  const download = gateway.admin("/export").then(idsOf);
  await expect.poll(async () => (await faultReport(gateway)).struck.length).toBeGreaterThan(0);
  await gateway.cron(2);
  expect(await gateway.keys("logs/pipeline")).toHaveLength(1);
  await setFaults(gateway);
  expect((await download).sort()).toEqual(ids);
});

test.each(["format=jsonl", "format=csv&gzip=true"])(
  "a download in %s that fails is visibly broken, and can be resumed",
  async (parameters) => {
    const { gateway } = await ownGateway(FAULTY, { entry: "faulty" });
    await fill(gateway, 4);
    const whole = await gateway.admin("/export");
    const ids = await idsOf(whole);
    await setFaults(gateway, { at: "worker LOGS.get logs/pipeline", mode: "fail", skip: 2 });
    await expect(gateway.admin(`/export?${parameters}`).then((response) => response.arrayBuffer())).rejects.toThrow();

    await setFaults(gateway);
    await fill(gateway, 1);
    expect(await idsOf(await gateway.admin(`/export?cursor=${whole.headers.get("x-waybill-cursor")}&skip=4`))).toEqual(
      ids.slice(4),
    );
  },
);

test("an export is refused rather than short when records cannot be flushed, or have expired", async () => {
  const { gateway } = await ownGateway(FAULTY, { entry: "faulty" });
  await fill(gateway, 1);
  const { headers } = await gateway.admin("/export?limit=1&from=1h");
  const cursors = ["x-waybill-cursor", "x-waybill-next-cursor"].map((name) => headers.get(name));
  // The cursor's range stands, whatever `from` has come to mean.
  expect(await idsOf(await gateway.admin(`/export?cursor=${cursors[0]}&skip=1&from=0m`))).toHaveLength(2);
  await setFaults(gateway, { at: "journal LOGS.put", mode: "fail" });
  await gateway.chat();
  expect((await gateway.admin("/export")).status).toBe(503);
  await setFaults(gateway);
  await gateway.cron(40);
  for (const cursor of cursors) expect((await gateway.admin(`/export?cursor=${cursor}`)).status).toBe(410);
});

test("files are listed in pages and served, but only the gateway's own", async () => {
  const { gateway } = await ownGateway();
  await (await gateway.bucket()).put("private/notes.txt", "Mine");
  await fill(gateway, 3);
  const listed: string[] = [];
  for (let cursor: string | null = ""; cursor !== null; ) {
    const page: { data: { key: string }[]; nextCursor: string | null } = await gateway.adminJson(
      `/files?stream=requests&limit=2&cursor=${cursor}`,
    );
    listed.push(...page.data.map((file) => file.key));
    cursor = page.nextCursor;
  }
  expect(listed).toEqual(await gateway.keys("logs/requests/"));
  for (const key of [listed[0] as string, encodeURIComponent(listed[0] as string)]) {
    expect(await (await gateway.admin(`/files/${key}`)).text()).toBe(await gateway.stored(listed[0]));
  }
  expect(JSON.stringify(await gateway.adminJson("/files"))).not.toContain("private");
  for (const key of ["private/notes.txt", "logs%2F..%2Fprivate%2Fnotes.txt"])
    expect((await gateway.admin(`/files/${key}`)).status).toBe(404);
});
