import type { PersonalDataKind } from "../../config/guardrails.ts";
import { cardAt } from "./cards.ts";
import { findEmails } from "./emails.ts";
import { type Finding, followsEscape } from "./finding.ts";
import { findIbans } from "./ibans.ts";
import { phoneAt } from "./phones.ts";

/** Seven digits close together, which every card and phone number begins with. */
const DIGITS = /\d(?:[ .()/\u00a0\u202f\u2011\u2013-]{0,3}\d){6}/g;
const REST_OF_DIGITS = /\d*/y;

/** The personal data of these kinds in `text`, in order. `field` is the name that the text has in its object. */
export function findPersonalData(text: string, field: string, kinds: readonly PersonalDataKind[]): Finding[] {
  const found: Finding[] = [];
  if (kinds.includes("email")) findEmails(text, field, found);
  if (kinds.some((kind) => kind !== "email") && findNumbers(text, field, found)) {
    // Looked for even if they are not to be masked, so that their digits are not taken for something else.
    findIbans(text, found);
  }
  let end = 0;
  return found
    .sort((a, b) => a.start - b.start || b.end - a.end)
    .filter((finding) => {
      if (finding.start < end) return false;
      end = finding.end;
      return kinds.includes(finding.kind);
    });
}

/** Adds cards and phones, and says whether the text has any long number. */
function findNumbers(text: string, field: string, found: Finding[]): boolean {
  let hasAny = false;
  DIGITS.lastIndex = 0;
  for (let match = DIGITS.exec(text); match; match = DIGITS.exec(text)) {
    hasAny = true;
    const finding = numberAt(text, match.index, field);
    if (finding) found.push(finding);
    REST_OF_DIGITS.lastIndex = match.index;
    REST_OF_DIGITS.test(text);
    DIGITS.lastIndex = finding?.end ?? REST_OF_DIGITS.lastIndex;
  }
  return hasAny;
}

function numberAt(text: string, first: number, field: string): Finding | undefined {
  const at = text[first - 1] === "%" && text.startsWith("20", first) ? first + 2 : first;
  const lead = /(?:\+|%2B|\()$/i.exec(text.slice(Math.max(0, at - 3), at))?.[0] ?? "";
  const start = at - lead.length;
  const phone = lead && (lead === "(" || startsWord(text, start)) ? phoneAt(text, start, field) : undefined;
  if (!startsWord(text, at)) return phone;
  // In a diff, `+` begins a line.
  return cardAt(text, at, field) ?? phone ?? phoneAt(text, at, field);
}

/** Not within a name, a longer number or a decimal. */
function startsWord(text: string, at: number): boolean {
  return !/(?:\w|\w-|\d\.)$/.test(text.slice(Math.max(0, at - 2), at)) || followsEscape(text, at);
}
