/** Sums of costs may be added up in another order. */
const TOLERANCE = 1e-12;

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

const show = (value: unknown): string => JSON.stringify(value)?.slice(0, 120) ?? "gone";

/** What `released` has that `today` lacks or has changed. An object may gain fields; a list must keep its length. */
export function lossesOf(released: unknown, today: unknown, path = ""): string[] {
  if (isObject(released) && isObject(today)) {
    return Object.keys(released).flatMap((name) => lossesOf(released[name], today[name], `${path} › ${name}`));
  }
  if (Array.isArray(released) && Array.isArray(today)) {
    if (released.length !== today.length) return [`${path}: had ${released.length} items, has ${today.length}`];
    return released.flatMap((item, index) => lossesOf(item, today[index], `${path} › ${index}`));
  }
  const isClose = typeof released === "number" && typeof today === "number" && Math.abs(released - today) < TOLERANCE;
  return isClose || released === today ? [] : [`${path}: was ${show(released)}, is ${show(today)}`];
}

/** The names and types in something whose ids and times are new on every run. A call may gain stages. */
export function shapeOf(value: unknown): unknown {
  if (value === null) return null;
  if (typeof value !== "object") return typeof value;
  const nameOf = (name: string, field: unknown): unknown =>
    Array.isArray(value) && isObject(field) ? (field.stage ?? name) : name;
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [nameOf(name, field), shapeOf(field)]));
}
