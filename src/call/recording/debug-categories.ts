import { DEBUG_CATEGORIES, type DebugCategory, type LoggingConfig } from "../../config/logging.ts";

/** The categories to capture for one call: those in the configuration, as changed by `x-waybill-debug`. */
export function debugCategories(
  logging: LoggingConfig,
  header: string | null,
  warn: (warning: string) => void,
): Set<DebugCategory> {
  const configured = DEBUG_CATEGORIES.filter((name) => logging.categories[name] ?? name === "errors");
  const words = (header ?? "")
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  if (words.length === 0) return new Set(configured);
  if (!logging.allowDebugHeader) {
    warn("x-waybill-debug was dropped: the configuration does not allow it.");
    return new Set(configured);
  }

  // A list of exceptions alone means everything else.
  const categories = new Set(words.every((word) => word.startsWith("-")) ? DEBUG_CATEGORIES : configured);
  for (const word of words) {
    const named = categoriesNamed(word.replace(/^-/, ""));
    if (!named) {
      warn(`x-waybill-debug was dropped: expected true, false or names among ${DEBUG_CATEGORIES.join(", ")}.`);
      return new Set(configured);
    }
    const isOff = word.startsWith("-") || word === "false";
    for (const name of named) isOff ? categories.delete(name) : categories.add(name);
  }
  return categories;
}

function categoriesNamed(word: string): readonly DebugCategory[] | undefined {
  if (word === "true") return DEBUG_CATEGORIES;
  if (word === "false") return DEBUG_CATEGORIES.filter((name) => name !== "errors");
  const name = DEBUG_CATEGORIES.find((category) => category.toLowerCase() === word);
  return name && [name];
}
