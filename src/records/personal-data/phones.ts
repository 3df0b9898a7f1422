import { type Finding, labelOf } from "./finding.ts";

const GAP = String.raw`[ .\u00a0\u202f\u2011\u2013-]`;
const END = String.raw`(?:,? ?(?:x|ext\.?|extension) ?\d{1,6})?(?![\w@]|[.,:-]\d(?!\d{2}\D\d{3}\D)|-[a-z])`;
const INTERNATIONAL = new RegExp(String.raw`(?:\+|%2B)([1-9](?:(?:${GAP}|[()/]){0,2}\d){7,14})${END}`, "iy");
const NORTH_AMERICAN = new RegExp(
  String.raw`((?:1${GAP}?(?=\()|1${GAP})?(?:\(\d{3}\)${GAP}?|\d{3}${GAP})\d{3}${GAP}\d{4})${END}`,
  "iy",
);
const NATIONAL = new RegExp(String.raw`(\(?\d(?:(?:${GAP}|[()/]){0,3}\d){6,13})${END}`, "iy");
/** The calling codes in use. North America's numbers have one length. */
const CALLING_CODE =
  /^(?:1\d{10}$|7\d{10}$|2(?:[07]|1[12368]|[2-46]\d|5[0-8]|9[017-9])|3(?:[0-469]|[57]\d|8[0-35-79])|4(?:[013-9]|2[013])|5(?:[1-8]|[09]\d)|6(?:[0-6]|7[02-9]|8[0-35-9]|9[0-2])|8(?:[1246]|5[02356]|8[06])|9(?:[0-58]|6[0-8]|7[0-7]|9[2-68]))/;
const DATE_OR_DECIMAL =
  /^(?:(?:19|20)\d\d([./-])\d\d?\1\d\d?(?!\d)|\d\d?([./-])\d\d?\2(?:19|20)\d\d$|\d+\.\d+$|\d{1,3}(?:\.\d{1,3}){3}$)/;
const NAMES_A_PHONE =
  /(?:phone|mobile|\bcell|\btel|\bfax|whatsapp|tel[eé]fono?|téléphone|handy|телефон|电话|手机|電話|\bcall(?: me| us| him| her)?)(?:[ _-]?(?:number|no|nr|号码?|番号))?(?: (?:is|at|on))?[\s"'\\.:：=是]{0,6}$/i;

/** `start` is at the number's `+`, its bracket or its first digit. */
export function phoneAt(text: string, start: number, field: string): Finding | undefined {
  const isNamed = (): boolean => NAMES_A_PHONE.test(labelOf(text, start, field));
  for (const pattern of [INTERNATIONAL, NORTH_AMERICAN, NATIONAL]) {
    if (pattern === NATIONAL && !isNamed()) break;
    pattern.lastIndex = start;
    const [whole, number] = pattern.exec(text) ?? [];
    if (!whole || !number || DATE_OR_DECIMAL.test(number)) continue;
    const digits = number.replace("(0)", "").replace(/\D/g, "");
    const end = start + whole.length;
    const isPlausible = pattern === INTERNATIONAL ? isInternational(number, digits) : !isRowOfNumbers(text, start, end);
    if (isPlausible || isNamed()) {
      const identity = pattern !== INTERNATIONAL && /^[^0]\d{9}$/.test(digits) ? `1${digits}` : digits;
      return { kind: "phone", start, end, identity };
    }
  }
  return undefined;
}

function isInternational(number: string, digits: string): boolean {
  // A diff adds lines such as `+20261221` and `+3 4 5 6 7 8 9 10`.
  return (
    CALLING_CODE.test(digits) &&
    digits.length >= (number === digits ? 10 : 8) &&
    !/(?: \d(?= )){3}|\.\d{5}/.test(number)
  );
}

/** Three numbers with only blanks between them may be sizes, or part of a table. */
function isRowOfNumbers(text: string, start: number, end: number): boolean {
  const number = text.slice(start, end);
  // Pages and a year.
  if (/^\d{3}-\d{3} (?:19|20)\d\d$/.test(number)) return true;
  if (!/^[\d ]+$/.test(number)) return false;
  const isAmongOthers = /\d $/.test(text.slice(Math.max(0, start - 2), start)) || /^ \d/.test(text.slice(end, end + 2));
  return isAmongOthers || /^(?:1 )?[01]\d\d |^\d+0 \d+0 \d+0$|^(?:256|512) (?:512|768) /.test(number);
}
