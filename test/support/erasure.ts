import { readdirSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { expect } from "vitest";
import type { JsonObject } from "../../src/lib/json.ts";
import type { ErasureReport } from "../../src/log/erasure/report.ts";
import type { TestGateway } from "./gateway.ts";

export async function finished(gateway: TestGateway, id: string): Promise<ErasureReport> {
  let report: ErasureReport | undefined;
  const status = async (): Promise<string | undefined> => {
    report = await gateway.adminJson<ErasureReport>(`/erasures/${id}`).catch(() => undefined);
    return report?.status;
  };
  await expect.poll(status, { timeout: 50_000 }).toBe("done");
  return report as ErasureReport;
}

export async function startErasure(gateway: TestGateway, what: JsonObject): Promise<string> {
  return (await gateway.adminJson<{ id: string }>("/erasures", { method: "POST", body: JSON.stringify(what) })).id;
}

export async function erase(gateway: TestGateway, what: JsonObject): Promise<ErasureReport> {
  return finished(gateway, await startErasure(gateway, what));
}

/** Every row of every Durable Object, read from its database file. The local R2 keeps its catalogue in one too. */
function objectRows(gateway: TestGateway): string {
  const names = readdirSync(gateway.statePath, { recursive: true, encoding: "utf8" });
  const texts: string[] = [];
  for (const name of names.filter((name) => name.endsWith(".sqlite") && !name.endsWith("metadata.sqlite"))) {
    using db = new DatabaseSync(join(gateway.statePath, name), { readOnly: true, timeout: 5000 });
    for (const table of db.prepare("SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0").all()) {
      const query = db.prepare(`SELECT * FROM "${table.name}"`);
      query.setReadBigInts(true);
      const values = query.all().flatMap((row) => Object.values(row));
      texts.push(...values.map((value) => (value instanceof Uint8Array ? Buffer.from(value).toString() : `${value}`)));
    }
  }
  return texts.join("\n");
}

/** All that is stored anywhere. */
async function everythingIn(gateway: TestGateway): Promise<string> {
  return (await gateway.stored()) + objectRows(gateway);
}

/** The text around each place where `word` is stored. */
export async function tracesOf(gateway: TestGateway, word: string): Promise<string[]> {
  const text = await everythingIn(gateway);
  const places = [...text.matchAll(new RegExp(word, "gi"))].slice(0, 5);
  return places.map(({ index }) => text.slice(Math.max(0, index - 100), index + 100));
}
