import { type Finding, labelOf } from "./finding.ts";

/** Text copied from a page or a PDF often has no-break spaces. */
const NUMBER =
  /\d{4}(?:\d{9,15}|([ .\u00a0\u202f-])(?:\d{4}\1\d{4}\1\d{4}|\d{6}\1\d{4,5}|\d{4}\1\d{4}\1\d{3}))(?!\w|[.-]\d{3}|-[a-z]|\*\w)/iy;
/** The prefixes and usual lengths of Visa, Mastercard, Mir, Discover, JCB and UnionPay; American Express; Diners Club. */
const USUAL =
  /^(?:(?=\d{16}$)(?:4|5[1-5]|220[0-4]|222[1-9]|22[3-9]|2[3-6]|27[01]|2720|6011|64[4-9]|65|35[2-8]|62)|(?=\d{15}$)3[47]|(?=\d{14}$)3(?:0[0-5]|[68]))/;
const NAMES_A_CARD =
  /card|visa|master|amex|maestro|\bpan\b|\bcc|credit|debit|karte|carte|tarjeta|cartão|карт|卡|カード/i;
const NAMES_ANOTHER_NUMBER =
  /(?:order|invoice|tracking|shipment|ticket|transaction|serial|imei|seed|rng|nonce|timestamp|trace|span|snowflake|sku|\bref(?:erence)?|(?<![a-z])id)s?(?:[ _-]?(?:id|no|nr|number|num))?\W{0,6}(?:is |was )?$|\/$/i;
/** The first group of an IBAN, whether or not the whole is valid, and any groups after it. */
const IN_IBAN = /\b[A-Z]{2}\d\d(?: [A-Z\d]{4})* $/;

export function cardAt(text: string, start: number, field: string): Finding | undefined {
  NUMBER.lastIndex = start;
  const [number, separator] = NUMBER.exec(text) ?? [];
  const identity = number?.replace(/\D/g, "");
  if (!number || !identity || !/^[2-6]/.test(identity) || !passesLuhn(identity)) return undefined;
  // One number in ten passes the check by chance, so its form or its label has to speak for it too.
  const label = labelOf(text, start, field);
  const words = label.replace(/([a-z])(?=[A-Z])/g, "$1 ");
  const isCard =
    NAMES_A_CARD.test(words) ||
    ((separator !== undefined || USUAL.test(identity)) && !NAMES_ANOTHER_NUMBER.test(words));
  return isCard && !IN_IBAN.test(label) ? { kind: "card", start, end: start + number.length, identity } : undefined;
}

function passesLuhn(number: string): boolean {
  const digits = [...number].reverse().map(Number);
  const sum = digits.reduce((total, digit, index) => total + (index % 2 === 0 ? digit : (digit * 2) % 9 || digit), 0);
  return sum % 10 === 0;
}
