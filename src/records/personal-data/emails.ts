import { wordSet } from "../redaction/words.ts";
import { type Finding, followsEscape, labelOf } from "./finding.ts";

const MAILBOX_CHARACTER = /[\w.%+'\u00c0-\u052f-]/;
const MAX_MAILBOX_LENGTH = 64;
const DOMAIN = /(?:[a-z\d\u00c0-\u052f-]{1,63}\.){1,8}([a-z]{2,24}|рф)(?![a-z\d_])/iy;
/** The endings in common use. Any of two letters is taken for a country's. */
const ENDINGS =
  wordSet(`com org net edu gov mil int info biz name pro mobi aero asia coop jobs museum travel cat app dev xyz
  online site store shop tech cloud email mail blog club live life world today space website digital agency studio design
  media news group global company consulting solutions services systems network finance capital ventures legal law health
  care clinic academy school education university church team work works social art photo photography games software
  engineering foundation institute partners energy bank insurance london berlin paris nyc tokyo wien swiss top vip icu
  one fun link page ninja guru expert zone center city family house example test invalid local internal corp lan`);
const FILE_ENDING = /^(?:js|ts|py|rb|gz|db)$/i;
/** `@` also multiplies matrices, and names an image's density. */
const NOT_A_DOMAIN = /^(?:self|this|cls|np|jnp|torch|tf|\d(?:\.\d+)?x|v?\d+\.\d+)\./;
const REMOTE_COMMAND = /\b(?:ssh|scp|sftp|rsync|mosh|ssh-copy-id)(?: +-\S+(?: +[^\s-]\S*)?)* +$/;
const NAMES_AN_ADDRESS = /mail|contact|\b(?:to|from|cc|at):? $|<$/i;

export function findEmails(text: string, field: string, found: Finding[]): void {
  for (const sign of ["@", "%40"]) {
    for (let at = text.indexOf(sign); at !== -1; at = text.indexOf(sign, at + 1)) {
      const finding = emailAt(text, at, at + sign.length, field);
      if (finding) found.push(finding);
    }
  }
}

function emailAt(text: string, sign: number, domainStart: number, field: string): Finding | undefined {
  if (!MAILBOX_CHARACTER.test(text[sign - 1] ?? "")) return undefined;
  DOMAIN.lastIndex = domainStart;
  const [domain, ending] = DOMAIN.exec(text) ?? [];
  if (!domain || !ending || NOT_A_DOMAIN.test(domain) || FILE_ENDING.test(ending)) return undefined;
  const end = domainStart + domain.length;

  let start = sign;
  while (
    sign - start < MAX_MAILBOX_LENGTH &&
    MAILBOX_CHARACTER.test(text[start - 1] ?? "") &&
    !followsEscape(text, start)
  )
    start--;
  // A quote, a diff's sign or an ellipsis is not the address's, but the apostrophe of O'Brien is.
  start += /^(?:.*(?<!(?:^|[.'])[od])')?[.%+'-]*/i.exec(text.slice(start, sign))?.[0].length ?? 0;
  const mailbox = text.slice(start, sign);
  if (mailbox === "" || mailbox === "git") return undefined;

  const label = labelOf(text, start, field);
  const after = text.slice(end, end + 24);
  // A login on a host: `ssh ann@host.com`, `ann@host.com:/srv`, `https://ann:password@host.com`.
  if (
    REMOTE_COMMAND.test(label) ||
    /^:(?:[/~]|[\w.-]+\/)/.test(after) ||
    /:\/\/(?:[^\s/@"',]*:[^\s/@"']*)?$/.test(label)
  )
    return undefined;
  const isKnown = ending.length === 2 || ENDINGS.has(ending.toLowerCase());
  if (/^[([]\S/.test(after) && !/^(?:com|org|net)$/.test(ending)) return undefined;
  if (!isKnown && !NAMES_AN_ADDRESS.test(label)) return undefined;
  return { kind: "email", start, end, identity: `${mailbox.replace(/%2B/gi, "+")}@${domain}`.toLowerCase() };
}
