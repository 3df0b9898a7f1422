/** Which of Google's two APIs a request is for. */
export type Host = "gemini" | "vertex";

/** The model's name without the `models/` that Google's own listings put before it. */
export function bareName(model: string): string {
  return model.replace(/^models\//, "");
}

/** The caller chooses the name, so it is encoded: `/`, `?`, `#` and `:` must not lead to another route. */
export function modelPath(model: string, method: string): string {
  return `/models/${encodeURIComponent(bareName(model))}:${method}`;
}

/**
 * Gemini 1 and 2 have no call ids, check no signatures and take no media inside a function response. Any other name,
 * such as an alias for the latest model, is taken to follow today's rules.
 */
export function isBeforeGemini3(model: string): boolean {
  return /gemini-[12]\b/i.test(model);
}
