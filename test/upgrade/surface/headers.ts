import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ask } from "../ask.ts";
import { type Protocol, requestIn, send } from "../calls.ts";
import type { Deployment } from "../deployment.ts";
import { shapeOf } from "../losses.ts";
import type { Tree } from "../trees/tree.ts";
import type { Vendor } from "../vendor.ts";

const PROBE = "probe-value";

/** The names in the manual's part on request headers, and every `x-` header in the source, documented or not. */
export function headerNamesOf({ root }: Tree): string[] {
  const read = (pattern: string): string =>
    globSync(pattern, { cwd: root })
      .map((file) => readFileSync(join(root, file), "utf8"))
      .join("\n");
  const manual = /\| Request header \|.*?\| Response header \|/s.exec(read("docs/**/*.md"))?.[0] ?? "";
  const names = [...manual.matchAll(/`([a-z][a-z_-]+)`/g), ...read("src/**/*.ts").matchAll(/"(x-[a-z-]+)"/g)];
  return [...new Set(names.map(([, name]) => name as string))];
}

/** The fields of a flat object that hold the probe's value. */
function probed(fields: object): Record<string, true> {
  const holders = Object.entries(fields).filter(([, value]) => [value].flat().join().endsWith(PROBE));
  return Object.fromEntries(holders.map(([name]) => [name, true]));
}

/** Where each header's value ends up: at the provider, in the answer, in the record, or refused in a warning. */
export async function effectsOf(
  names: string[],
  protocol: Protocol,
  gateway: Deployment,
  vendor: Vendor,
): Promise<object> {
  const headers = Object.fromEntries(names.map((name) => [name, PROBE]));
  const { id, answer } = await send(gateway, { ...requestIn(protocol, "Hello"), headers });
  const { body: record } = await ask<{ warnings: string[] }>(gateway, `GET /admin/requests/${id}`);
  return {
    status: answer.status,
    answerHeaders: shapeOf(answer.headers),
    atProvider: probed(vendor.last.headers),
    inRecord: probed(record),
    warnedOf: Object.fromEntries(
      names.flatMap((name) => (record.warnings.some((warning) => warning.includes(name)) ? [[name, true]] : [])),
    ),
  };
}
