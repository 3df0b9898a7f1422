import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, inject, test } from "vitest";
import { PROTOCOLS } from "./calls.ts";
import { Deployment } from "./deployment.ts";
import { lossesOf } from "./losses.ts";
import { commandLineOf } from "./surface/command-line.ts";
import { exportsOf } from "./surface/exports.ts";
import { effectsOf, headerNamesOf } from "./surface/headers.ts";
import { configOf, mcpToolsOf, routesOf } from "./surface/inputs.ts";
import { schemaLosses } from "./surface/schemas.ts";
import type { Tree } from "./trees/tree.ts";
import { type WranglerFile, wranglerFileOf } from "./trees/wrangler-file.ts";
import { Vendor } from "./vendor.ts";

const missing = (released: string[], today: string[]): string[] => released.filter((item) => !today.includes(item));

// Each test first looks for something known in what it found, so that finding nothing cannot pass.
describe.each(inject("releases"))("what $version offered", (release) => {
  const today = inject("today");
  const scratch = mkdtempSync(join(tmpdir(), "waybill-upgrade-"));
  const vendor = new Vendor();
  const [old, current] = [new Deployment(), new Deployment()];

  beforeAll(async () => {
    await vendor.start();
    const deploy = (gateway: Deployment, code: Tree, name: string): Promise<Deployment> =>
      gateway.deploy({ code, file: wranglerFileOf(code), state: join(scratch, name), vars: vendor.vars() });
    await Promise.all([deploy(old, release, "release"), deploy(current, today, "today")]);
  });

  afterAll(async () => {
    await Promise.allSettled([old.stop(), current.stop()]);
    vendor.stop();
    rmSync(scratch, { recursive: true, force: true });
  });

  test("wrangler.toml has only gained migrations, bindings and triggers", () => {
    const [was, is] = [wranglerFileOf(release), wranglerFileOf(today)];
    const namesIn = ({ name, r2_buckets, durable_objects, triggers }: WranglerFile): string[] => [
      name,
      ...r2_buckets.map(({ binding, bucket_name }) => `${binding}: ${bucket_name}`),
      ...durable_objects.bindings.map(({ name, class_name }) => `${name}: ${class_name}`),
      ...(triggers.crons ?? []),
    ];
    expect(namesIn(was)).toContain("JOURNAL: Journal");
    expect(is.migrations.slice(0, was.migrations.length)).toEqual(was.migrations);
    expect(missing(namesIn(was), namesIn(is))).toEqual([]);
  });

  test("every route takes the same parameters and bodies", async () => {
    const released = await routesOf(old);
    expect(released).toHaveProperty(["GET /admin/export", "properties", "query", "properties", "format"]);
    expect(schemaLosses(released, await routesOf(current))).toEqual([]);
  });

  test("every MCP tool takes the same arguments", async () => {
    const released = await mcpToolsOf(old);
    expect(released).toHaveProperty("get_call.properties.id");
    expect(schemaLosses(released, await mcpToolsOf(current))).toEqual([]);
  });

  test("every setting takes the same values, and has the same default", () => {
    const released = configOf(release);
    expect(released).toHaveProperty("config.properties.logging.properties.shards.default");
    // Strings were cut by default, which made a wrong record.
    expect(schemaLosses(released, configOf(today))).toEqual([expect.stringMatching(/maxContentLength.*default/)]);
  });

  test("every request header has the same effect", async () => {
    const names = headerNamesOf(release);
    expect(names).toEqual(expect.arrayContaining(["thread-id", "anthropic-beta", "x-client-request-id"]));
    // Alone, because one header can hide another, and together in each protocol, which has headers of its own.
    const trials = [
      ...names.map((name) => ({ label: name, sent: [name], protocol: "chat" as const })),
      ...PROTOCOLS.map((protocol) => ({ label: protocol, sent: names, protocol })),
    ];
    const effectsOn = async (gateway: Deployment): Promise<object> => {
      const effects: Record<string, object> = {};
      for (const { label, sent, protocol } of trials) effects[label] = await effectsOf(sent, protocol, gateway, vendor);
      return effects;
    };
    const released = await effectsOn(old);
    expect(released).toMatchObject({
      "thread-id": { inRecord: { sessionId: true } },
      traceparent: { warnedOf: { traceparent: true } },
      messages: { atProvider: { "anthropic-beta": true } },
    });
    expect(lossesOf(released, await effectsOn(current))).toEqual([]);
  });

  test("the package exports the same values and types", () => {
    const released = exportsOf(release);
    expect(released).toEqual(expect.arrayContaining([". value Journal", ". type CallRecord.requestId"]));
    expect(missing(released, exportsOf(today))).toEqual([]);
  });

  test("the command line has the same commands and flags", async () => {
    const released = await commandLineOf(release);
    expect(released).toEqual(expect.arrayContaining(["keys rotate", "export --format csv", "export -o for --output"]));
    expect(missing(released, await commandLineOf(today))).toEqual([]);
  });
});
