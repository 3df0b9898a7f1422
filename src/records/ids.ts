// req_ <time: 11 hex> <counter: 3 hex> <shard: 2 hex> <random: 16 hex>
const REQUEST_ID = /^req_([0-9a-f]{11})[0-9a-f]{3}([0-9a-f]{2})[0-9a-f]{16}$/;

export const AFTER_EVERY_ID = "req_g";

/** A terminal shows this much of the end of an id. */
export const SHORT_ID_LENGTH = 8;

let latestTime = 0;
let counter = 0;

function hex(value: number, digits: number): string {
  return value.toString(16).padStart(digits, "0");
}

export function randomHex(): string {
  const [high, low] = crypto.getRandomValues(new Uint32Array(2));
  return hex(high as number, 8) + hex(low as number, 8);
}

/** Ids sort by time. The counter keeps the order of calls that start in one millisecond. */
export function newRequestId(time: number, shard: number): string {
  counter = time === latestTime ? Math.min(counter + 1, 0xfff) : 0;
  latestTime = time;
  return `${firstIdAt(time)}${hex(counter, 3)}${hex(shard, 2)}${randomHex()}`;
}

/** Sorts before every id made at `time`, and after every earlier one. */
export function firstIdAt(time: number): string {
  return `req_${hex(Math.max(0, Math.min(time, 0xfffffffffff)), 11)}`;
}

export function parseRequestId(id: string): { time: number; shard: number } | undefined {
  const [, time, shard] = REQUEST_ID.exec(id) ?? [];
  return time && shard ? { time: Number.parseInt(time, 16), shard: Number.parseInt(shard, 16) } : undefined;
}
