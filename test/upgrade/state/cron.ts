import { expect } from "vitest";
import { PLACES } from "./fill.ts";
import type { Probe } from "./probe.ts";
import { recordsIn, storedLines } from "./reading.ts";

/** Old files and new ones end up in one, and everything is still found there. */
export const merging: Probe = async (scene) => {
  const { gateway } = scene;
  await gateway.cron(2);
  const files = await gateway.keys("logs/requests/");
  const days = new Set(files.map((key) => /date=[\d-]+/.exec(key)?.[0]));
  expect(files).toEqual([...days].map(() => expect.stringMatching(/\.jsonl\.gz$/)));
  return { records: await recordsIn(...PLACES)(scene), exported: await storedLines(scene) };
};

export const expiry: Probe = async ({ gateway, stoppedAt }) => {
  await gateway.cron(40);
  const expiring = /^logs\/(requests|responses|errors|pipeline|scores|media|cache)\//;
  expect((await gateway.keys()).filter((key) => expiring.test(key))).toEqual([]);
  expect(await gateway.adminJson(`/requests?to=${stoppedAt}`)).toMatchObject({ data: [] });
};
