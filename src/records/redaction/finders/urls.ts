// Credentials that are part of an address.
import type { Anchor } from "../anchors.ts";
import { A_PASSWORD, A_TOKEN } from "../field-names.ts";
import type { Scan } from "../scan.ts";

/** People leave `@`, `#` and `/` unescaped in a password, so it goes on to the last `@` before a host. */
const USER_INFO = /([^\s:/"'`\\<>]{0,128}):(?!\d{1,5}(?:[/?#,]|$))([^\s"'`\\]{1,256})@(?=[\w[${%/<])/y;
const ONLY_USER = /([\w.~%-]{20,256})@/y;
/** Addresses that are themselves the secret: a part of each, and what lies between that and the secret. */
const WEBHOOKS: [word: string, lead: RegExp][] = [
  ["hooks.slack.com/", /(?:services|workflows|triggers)\/(?:[A-Z\d]{1,20}\/){1,3}/y],
  ["/api/webhooks/", /\d{16,24}\//y],
  ["/incomingwebhook/", /(?:)/y],
  ["hooks.zapier.com/", /hooks\/catch\/\d{1,12}\//y],
  ["/bot/v2/hook/", /(?:)/y],
  ["infura.io/v3/", /(?:)/y],
  ["alchemy.com/v2/", /(?:)/y],
];

function readUrl(scan: Scan, _start: number, at: number): undefined {
  const [, user, password] = scan.match(USER_INFO, at) ?? [];
  if (user !== undefined && password) {
    const start = at + user.length + 1;
    // An `@` in the path or the query is not the password's.
    const end = start + (/^(.+?)@[^@/]*\//.exec(password)?.[1] ?? password).length;
    if (end - start < 4 || !scan.judge({ start, end }, A_PASSWORD, "word"))
      scan.judge({ start: at, end: start - 1 }, A_TOKEN, "random");
    return;
  }
  const [, token] = scan.match(ONLY_USER, at) ?? [];
  if (token) scan.judge({ start: at, end: at + token.length }, A_TOKEN, "random");
}

function readWebhook(scan: Scan, start: number): undefined {
  if (start !== -1) scan.judge({ start, end: scan.after(/[\w/-]{0,200}/y, start) }, A_TOKEN, "mixed");
}

/** Go's `user:password@tcp(host)`. */
function readGoAddress(scan: Scan, at: number): undefined {
  const password = /(?:^|[\s"'`=(])[\w.-]{1,64}:([^\s"'`]{1,100})$/.exec(scan.lineBefore(at, 170))?.[1];
  if (password && !password.startsWith("//")) scan.judge({ start: at - password.length, end: at }, A_PASSWORD, "word");
}

/** Oracle's `jdbc:oracle:thin:user/password@host`. */
function readOracleAddress(scan: Scan, _start: number, at: number): undefined {
  const [user, password] = scan.match(/\w{1,64}\/(?=([^\s"'`]{1,100})@)/y, at) ?? [];
  if (user && password)
    scan.judge({ start: at + user.length, end: at + user.length + password.length }, A_PASSWORD, "word");
}

export const URL_ANCHORS: Anchor<Scan>[] = [
  { word: "://", read: readUrl },
  { word: "@tcp(", read: readGoAddress },
  { word: ":thin:", read: readOracleAddress },
  ...WEBHOOKS.map(
    ([word, lead]): Anchor<Scan> => ({ word, read: (scan, _start, end) => readWebhook(scan, scan.after(lead, end)) }),
  ),
];
