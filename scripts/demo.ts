// Fills a running gateway with mock traffic, through real calls. `--minutes 10` keeps it coming for that long.
import { existsSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs, parseEnv } from "node:util";
import { type DemoCall, everydayCall, SCENES, type Send } from "./demo-scenes.ts";

function fail(message: string): never {
  console.error(message);
  process.exit(1);
}

function readMinutes(): number {
  try {
    const minutes = Number(parseArgs({ options: { minutes: { type: "string", default: "0" } } }).values.minutes);
    if (minutes >= 0 && Number.isFinite(minutes)) return minutes;
  } catch {
    // The usage line answers every mistake.
  }
  return fail("Usage: npm run demo [-- --minutes <number>]");
}

const until = Date.now() + readMinutes() * 60_000;
const origin = (process.env.WAYBILL_URL || "http://localhost:8787").replace(/\/+$/, "");
const localKeys = existsSync(".dev.vars") ? parseEnv(readFileSync(".dev.vars", "utf8")) : {};
const key =
  process.env.GATEWAY_API_KEY ||
  localKeys.GATEWAY_API_KEY ||
  fail("There is no GATEWAY_API_KEY in the environment or in .dev.vars. Run `npm start` first.");
let calls = 0;

function post({ path = "/v1/chat/completions", body, headers, tags = [] }: DemoCall): Promise<Response> {
  return fetch(origin + path, {
    method: "POST",
    headers: {
      authorization: `Bearer ${key}`,
      "content-type": "application/json",
      "x-waybill-tags": ["demo", ...tags].join(","),
      ...headers,
    },
    body: typeof body === "string" ? body : JSON.stringify(body),
  }).catch(() => fail(`No gateway answers at ${origin}. Run \`npm start\`, or set WAYBILL_URL.`));
}

const send: Send = async (call) => {
  const response = await post(call);
  if (response.status === 401) fail(`The gateway at ${origin} does not accept this GATEWAY_API_KEY.`);
  if (!response.ok && !call.mayFail) fail(`The gateway answered ${response.status}: ${await response.text()}`);
  calls++;
  return call.hangsUp ? response.body?.cancel().then(() => "") : response.text();
};

await send(everydayCall(0));
await Promise.all(
  Object.entries(SCENES).map(async ([name, play], index) => {
    await sleep(index * 150);
    await play(send);
    console.log(`  ${name}`);
  }),
);
if (Date.now() < until) console.log("More is coming. Stop it with Ctrl-C.");
for (let count = 0; Date.now() < until; count++) {
  await send(everydayCall(count));
  // The pace swells and ebbs, so that the charts have a shape.
  await sleep(1500 + 1200 * Math.sin(Date.now() / 90_000));
}
console.log(`\nMade ${calls} mock calls, tagged "demo". See them at ${origin}/console#/?range=15m`);
console.log(`The coding agent's session is under ${origin}/console#/sessions`);
console.log("It asks for ADMIN_API_KEY, which `npm start` wrote to .dev.vars.");
