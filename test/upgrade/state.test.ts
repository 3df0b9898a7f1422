// The tests run in order, as the steps of one upgrade: each finds the state as the one before left it.
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, inject, test } from "vitest";
import type { TranscriptTurn, TurnPage } from "../../src/records/conversations/listed.ts";
import { ask } from "./ask.ts";
import { Deployment, type DeploymentOptions } from "./deployment.ts";
import { lossesOf } from "./losses.ts";
import { useControls } from "./state/controls.ts";
import { expiry, merging } from "./state/cron.ts";
import { fill, type Inventory, PLACES } from "./state/fill.ts";
import * as goingOn from "./state/going-on.ts";
import type { Probe, Scene } from "./state/probe.ts";
import * as reading from "./state/reading.ts";
import { tablesOf } from "./state/tables.ts";
import { storageOfClasses, wranglerFileOf } from "./trees/wrangler-file.ts";
import { Vendor } from "./vendor.ts";

const STEPS: [string, Probe][] = [
  ...PLACES.map((place): [string, Probe] => [`${place} records are found`, reading.recordsIn(place)]),
  ["what was waiting or spooled reaches the bucket", reading.afterFlush],
  ["calls in flight stay so, until their deadline", reading.callsInFlight],
  ["media is served", reading.media],
  ["search finds the same calls", reading.search],
  ["each stream's export has every line once", reading.storedLines],
  ["the other formats are the same, and an old cursor goes on", reading.otherExports],
  ["stats are the same", reading.stats],
  ["sessions are the same", reading.sessions],
  ["keys and spending are the same", reading.keysAndSpending],
  ["prompts are the same", reading.prompts],
  ["old calls can be replayed", goingOn.replays],
  ["old cache entries are hit", goingOn.cacheHits],
  ["issued keys, their limits and their budgets hold", goingOn.issuedKeys],
  ["the stored access token is used, and then the stored refresh token", goingOn.tokens],
  ["prompts render, and their versions count on", goingOn.promptsInUse],
  ["new calls join an old session, and their records have every released field", goingOn.newCalls],
  ["cron merges old files with new ones", merging],
  ["an old call takes a new score, and an old score only once", goingOn.scores],
  ["cron expires what the release stored", expiry],
];

describe.each(inject("releases"))("what $version stored", (release) => {
  const today = inject("today");
  const [releasedFile, todaysFile] = [wranglerFileOf(release), wranglerFileOf(today)];
  const scratch = mkdtempSync(join(tmpdir(), "waybill-upgrade-"));
  const vendor = new Vendor();
  const running = new Map<string, Deployment>();
  const upgrades = { "today's wrangler.toml": todaysFile, "the released wrangler.toml": releasedFile };
  let inventory: Inventory;

  async function deploy(name: string, options: Pick<DeploymentOptions, "code" | "file">): Promise<Deployment> {
    const gateway = await new Deployment().deploy({ ...options, state: join(scratch, name), vars: vendor.vars() });
    running.set(name, gateway);
    return gateway;
  }

  async function stopAll(): Promise<void> {
    await Promise.all(running.values().map((gateway) => gateway.stop()));
    running.clear();
  }

  const sceneOf = (name: string): Scene => ({ ...inventory, vendor, gateway: running.get(name) as Deployment });

  beforeAll(async () => {
    await vendor.start();
    const state = join(scratch, "release");
    inventory = await fill({ code: release, file: releasedFile, state }, vendor);
    for (const name of Object.keys(upgrades)) cpSync(state, join(scratch, name), { recursive: true });
    await deploy("release", { code: release, file: releasedFile });
    for (const [name, file] of Object.entries(upgrades)) await deploy(name, { code: today, file });
  });

  afterAll(async () => {
    await stopAll();
    vendor.stop();
    rmSync(scratch, { recursive: true, force: true });
  });

  test("is in every form that the bucket and the journal have", async () => {
    const { gateway } = sceneOf("release");
    const forms = [
      /requests\/.*_\d{8}_.*\.jsonl\.gz$/,
      /requests\/.*\.jsonl$/,
      /scores\//,
      /spool\//,
      /media\//,
      /cache\//,
    ];
    expect(await gateway.keys()).toEqual(expect.arrayContaining(forms.map((form) => expect.stringMatching(form))));
    const inBucket = new Set((await gateway.lines("pipeline")).map(({ requestId }) => requestId));
    const places = PLACES.filter((place) => Object.values(inventory.calls[place]).some((id) => inBucket.has(id)));
    expect(places).toEqual(["merged", "archived"]);
  });

  test("has a transcript and a context, though it has no conversations", async () => {
    const { gateway } = sceneOf("today's wrangler.toml");
    for (const place of ["merged", "archived", "waiting"]) {
      const path = `/admin/sessions/${place}/turns?transcript=true`;
      const { data } = (await ask<TurnPage<TranscriptTurn>>(gateway, `GET ${path}`)).body;
      const kinds = data.flatMap(({ entries }) => entries.map(({ kind }) => kind));
      expect(kinds, place).toEqual(expect.arrayContaining(["user", "assistant"]));
      const agent = data.find(({ entries }) => entries.some(({ kind }) => kind === "result"));
      const context = await ask(gateway, `GET /admin/requests/${agent?.requestId}/context`);
      expect(context.body).toMatchObject({
        parts: expect.arrayContaining([expect.objectContaining({ kind: "results" })]),
      });
    }
  });

  test.each(STEPS)("%s", async (_, probe) => {
    const released = await probe(sceneOf("release"));
    for (const name of Object.keys(upgrades)) {
      expect.soft(lossesOf(released, await probe(sceneOf(name))).slice(0, 20), `Under ${name}`).toEqual([]);
    }
  });

  // An edit to a released migration reaches new gateways only, and may break nothing until much later.
  test("has been migrated to the tables that a new gateway gets", async () => {
    const fresh = await deploy("fresh", { code: today, file: todaysFile });
    await useControls(fresh);
    await fresh.cron(2);
    await stopAll();
    const tablesIn = (name: string): string[] =>
      [...storageOfClasses(releasedFile)].flatMap(([className, storage]) =>
        tablesOf(join(scratch, name), storage).map((line) => `${className}: ${line}`),
      );
    const wanted = tablesIn("fresh");
    expect(wanted).toContain("Journal: table meta");
    const migrated = new Set(tablesIn("today's wrangler.toml"));
    expect(wanted.filter((line) => !migrated.has(line))).toEqual([]);
  });
});
