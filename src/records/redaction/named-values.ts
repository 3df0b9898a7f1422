// Picks out the secret within a value that a name points to.
import { A_PASSWORD, A_TOKEN, type Evidence, type Meaning } from "./field-names.ts";
import type { Span } from "./spans.ts";
import { isSecretValue, isStandIn } from "./values.ts";

export const SCHEME =
  /^(?:Bearer|Basic|Token|Bot|ApiKey|Api-Key|Key|OAuth|SSWS|Negotiate|NTLM|DeepL-Auth-Key) (?=[^\s=&|?:*+-]|[+-]\w)/i;
const COOKIE = /(?:^|; ?)([\w.%[\]-]{1,100})=([^;]*)/g;
const COOKIE_ATTRIBUTE = /^(?:path|domain|expires|max-age|samesite)$/i;
const SESSION_COOKIE = /sess|sid|token|auth|jwt|key|secret|login|remember/i;
const USER_AND_PASSWORD = /^[A-Za-z][\w.@-]{0,63}(?::(?!\/\/)| ?\/ ?)(?=\S+$)/;

/** `data` is a place where no code can stand, such as a JSON field or a URL's parameter. */
export type Setting = Evidence | "data";

/** The secret parts of `value`: all of it, what follows `Bearer`, or the password of `user:password`. */
export function secretsIn(value: string, meaning: Meaning, setting: Setting): Span[] {
  const from = (start: number, isSecret: boolean): Span[] => (isSecret ? [{ start, end: value.length }] : []);
  const evidence = setting === "data" ? "anything" : setting;
  if (meaning.kind === "listed") return from(0, isSecretValue(value, meaning, evidence));
  if (meaning.kind === "cookie" && /^[^=\s]{1,100}=[^=]/.test(value)) return from(0, holdsSessionCookie(value));
  const scheme = SCHEME.exec(value)?.[0].length;
  if (scheme && !value.includes(" ", scheme)) return from(scheme, isOpaqueToken(value.slice(scheme)));
  if (meaning.kind === "login") {
    const user = USER_AND_PASSWORD.exec(value)?.[0].length;
    if (user && !/^[\w+/=]{24,}$/.test(value)) return from(user, isSecretValue(value.slice(user), A_PASSWORD, "mixed"));
    if (!meaning.isCertain) return from(0, isSecretValue(value, meaning, "random"));
  }
  const isToken = setting === "data" && meaning.kind === "token" && meaning.isCertain;
  return from(0, isSecretValue(value, meaning, evidence) || (isToken && isOpaqueToken(value)));
}

/** Where only a token can stand, anything is one but a plain word or a placeholder. */
function isOpaqueToken(value: string): boolean {
  return value.length >= 6 && !/^[A-Za-z][a-z]{0,13}$|[\s.]/.test(value)
    ? isSecretValue(value, { ...A_TOKEN, needs: "word" })
    : isSecretValue(value, A_TOKEN);
}

function holdsSessionCookie(header: string): boolean {
  for (const [, name = "", value = ""] of header.matchAll(COOKIE)) {
    if (COOKIE_ATTRIBUTE.test(name) || value.length < 3 || isStandIn(value)) continue;
    if (isSecretValue(value, SESSION_COOKIE.test(name) ? { ...A_TOKEN, needs: "word" } : A_TOKEN)) return true;
  }
  return false;
}
