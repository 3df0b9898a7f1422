import { type Finding, followsEscape } from "./finding.ts";

/** The countries of the IBAN registry, by the length of their numbers. */
const COUNTRIES: Record<number, string> = {
  15: "NO",
  16: "BE",
  18: "DK FI FK FO GL NL SD",
  19: "MK SI",
  20: "AT BA EE KZ LT LU MN XK",
  21: "CH HR LI LV",
  22: "BG BH CR DE GB GE IE ME RS VA",
  23: "AE GI IL IQ OM SO TL",
  24: "AD CZ ES MD PK RO SA SE SK TN VG",
  25: "LY PT ST",
  26: "IS TR",
  27: "BI DJ FR GR IT MC MR SM",
  28: "AL AZ BY CY DO GT HN HU LB NI PL SV",
  29: "BR EG PS QA UA",
  30: "JO KW MU YE",
  31: "MT SC",
  32: "LC",
  33: "RU",
};
const PATTERNS = new Map(
  Object.entries(COUNTRIES).flatMap(([length, countries]) => {
    const pattern = new RegExp(
      String.raw`[a-z]{2}\d\d(?:[ \u00a0\u202f-]?[a-z\d]){${Number(length) - 4}}(?![a-z\d])`,
      "iy",
    );
    return countries.split(" ").map((country) => [country, pattern] as const);
  }),
);
const START = /[A-Za-z]{2}\d\d[ \u00a0\u202f-]?[A-Za-z\d]{3}/g;

export function findIbans(text: string, found: Finding[]): void {
  for (const { index: start } of text.matchAll(START)) {
    if (/[A-Za-z\d]/.test(text[start - 1] ?? "") && !followsEscape(text, start)) continue;
    const pattern = PATTERNS.get(text.slice(start, start + 2).toUpperCase());
    if (!pattern) continue;
    pattern.lastIndex = start;
    const [iban] = pattern.exec(text) ?? [];
    // Mixed case is base64, and nothing but small hexadecimal digits is a digest.
    if (!iban || (/[a-z]/.test(iban) && (/[A-Z]/.test(iban) || /^[a-f\d-]{4}[\d-]*[a-f][a-f\d-]*$/.test(iban))))
      continue;
    const identity = iban.replace(/[^a-z\d]/gi, "").toUpperCase();
    if (remainderOf(identity) === 1) found.push({ kind: "iban", start, end: start + iban.length, identity });
  }
}

/** The check of ISO 13616: the first four characters go last, and a letter counts as 10 to 35. */
function remainderOf(iban: string): number {
  const values = [...iban.slice(4), ...iban.slice(0, 4)].map((char) => Number.parseInt(char, 36));
  return values.reduce((rest, value) => (rest * (value > 9 ? 100 : 10) + value) % 97, 0);
}
