// Tokens that their own shape gives away. The shapes are as vendors document them and as gitleaks lists them.
import { type LowBytes, lowBytesOf } from "../low-bytes.ts";
import { isRandom } from "../randomness.ts";
import type { Span } from "../spans.ts";

/** Each is followed by at least 16 letters, digits, `_` or `-`. */
const PREFIXES = `
  sk- sk_ rk_live_ rk_test_ whsec_ gsk_ xai- pplx- csk- nvapi- hf_ api_org_ r8_ fw_ tgp_v1_ pcsk_ lsv2_ tvly- jina_ wb-
  ghp_ gho_ ghu_ ghs_ ghr_ github_pat_ glpat- glptt- glrt- gldt- gloas- glcbt- GR1348941 ATATT3 ATBB ATCTT3 BBDC-
  xoxa- xoxb- xoxe- xoxp- xoxr- xoxs- xoxc- xoxd- xapp- npm_ pypi- rubygems_ CLOJARS_ dckr_pat_ dckr_oat_ AKCp cmVmdGtu
  AIza GOCSPX- LTAI ABSK dop_v1_ doo_v1_ dor_v1_ dapi HRKU- fo1_ nfp_ rnd_ vcp_ sbp_ sb_secret_ napi_ pscale_tkn_ pscale_pw_
  shpat_ shpca_ shppa_ shpss_ sq0atp- sq0csp- EAAA xkeysib- re_ key- lin_api_ ntn_ secret_ figd_ PMAK- pul- phx_ pat-na1- pat-eu1-
  glsa_ glc_ NRAK- NRII- sntrys_ sntryu_ squ_ sqp_ sqa_ bkua_ CCIPAT_ ops_eyJ tskey- AGE-SECRET-KEY-1 shippo_live_ duffel_live_
`;
const OTHER_SHAPES = [
  /(?:AKIA|ASIA|ABIA|ACCA)[A-Z\d]{16}(?![A-Za-z\d])/, // AWS
  /SK[\da-f]{32}(?!\w)/, // Twilio
  /[\da-f]{32}-us\d{1,2}(?!\w)/, // Mailchimp
  /SG\.[\w-]{16,64}\.[\w-]{16}[\w-]*/, // SendGrid
  /(?:ya29|hv[sbr]|dp\.(?:pt|st|sa|ct)|dt0c01|sl|sk(?=\.eyJ))\.[\w.-]{24}[\w.-]*/, // Google, Vault, Doppler, Dynatrace, Dropbox, Mapbox
  /1\/\/0[\w-]{30}[\w-]*/, // Google's refresh token
  /\w{14}\.atlasv1\.[\w-]{40}[\w-]*/, // Terraform
  /pat\w{14}\.[\da-f]{64}/, // Airtable
  /[\w~.]{3}\dQ~[\w~.-]{31,34}/, // Microsoft Entra
  /[MNO][\w-]{23,25}\.[\w-]{6}\.[\w-]{27}[\w-]*/, // Discord
  /EAA[A-Z][A-Za-z\d]{80}[A-Za-z\d]*/, // Meta
  /\$(?:2[abxy]\$\d\d|[156y]|apr1)\$[\w./+$]{20}[\w./+$]*/, // Password hashes
  /eyJ[\w-]{10}[\w.-]*/, // JWT, if it turns out to have dots
];
/** A key starts a word, or follows an escape such as `\n` or `%20`. Telegram's may follow `bot`. */
const KEY = new RegExp(
  String.raw`(?:(?<![A-Za-z\d])|(?<=\\[nrt]|%[\dA-F]{2}))(?:(${PREFIXES.trim().split(/\s+/).join("|")})[\w-]{16}[\w-]*|` +
    `${OTHER_SHAPES.map((shape) => shape.source).join("|")})` +
    String.raw`|(?<=\d{8}:)AA[\w-]{30}[\w-]*`,
  "g",
);
/** These also begin ordinary names, so what follows has to be long and random. */
const WEAK_PREFIX = /^(?:re_|key-|secret_|sk_|fw_|rnd_|napi_|dapi|pul-|wb-|ATBB|ABSK|EAAA|LTAI|AKCp)$/;

/** The shortest key has this many characters. */
const MIN_LENGTH = 19;
const [OUTSIDE, LETTER, DIGIT, SIGN] = [0, 1, 2, 3];
const CLASSES = new Uint8Array(256).map((_, code) => {
  const char = String.fromCharCode(code);
  return /[A-Za-z]/.test(char) ? LETTER : /\d/.test(char) ? DIGIT : /[._~$/+-]/.test(char) ? SIGN : OUTSIDE;
});
/** What comes before a run can show that it is a key: an escape, or a bot's number. */
const LEAD = 9;

export function looksLikeKey(text: string): boolean {
  const spans: Span[] = [];
  findKeyShapes(text, lowBytesOf(text), 0, text.length, spans);
  return spans.length > 0;
}

/** Adds the places between `from` and `to` where `text` holds something shaped like a key. `bytes` begin at `from`. */
export function findKeyShapes(text: string, bytes: LowBytes, from: number, to: number, spans: Span[]): void {
  // Looks only at long runs of a key's characters. Any other character lets the search leap a key's length ahead.
  const length = to - from;
  for (let start = 0; start + MIN_LENGTH <= length; ) {
    let at = start + MIN_LENGTH - 1;
    while (at >= start && CLASSES[bytes.getUint8(at)] !== OUTSIDE) at--;
    if (at >= start) {
      start = at + 1;
      continue;
    }
    let digits = 0;
    let lastSign = start - 1;
    let hasLongPart = false;
    for (at = start; at < length; at++) {
      const kind = CLASSES[bytes.getUint8(at)];
      if (kind === OUTSIDE) break;
      if (kind === DIGIT) digits++;
      if (kind === SIGN) lastSign = at;
      else if (at - lastSign === 16)
        hasLongPart ||=
          (lastSign >= start && (text[from + lastSign] !== "." || lastSign - start <= 4)) ||
          text[from + lastSign + 1] === "A";
    }
    // Most long runs are names and paths, which have short parts and hardly a digit.
    if (digits >= 2 || hasLongPart || text.startsWith("eyJ", from + start)) {
      findInRun(text, from + Math.max(0, start - LEAD), from + start, from + at, spans);
    }
    start = at + 1;
  }
}

function findInRun(text: string, from: number, first: number, to: number, spans: Span[]): void {
  const run = text.slice(from, to);
  KEY.lastIndex = first - from;
  for (let match = KEY.exec(run); match; match = KEY.exec(run)) {
    const [found, prefix] = match;
    const start = from + match.index;
    if (isKey(found, prefix, text.slice(Math.max(0, start - 4), start)))
      spans.push({ start, end: start + found.replace(/[.,]$/, "").length });
  }
}

function isKey(found: string, prefix: string | undefined, before: string): boolean {
  const rest = found.slice(prefix?.length ?? 0, 200);
  if (/x{8}|X{8}|0{16}|your/i.test(rest) && !isRandom(rest.replace(/x{4,}|0{4,}/gi, ""))) return false;
  if (found.startsWith("eyJ")) return /\.[\w-]/.test(found);
  if (prefix === undefined) return /^(?:A[KSBC]|\$)/.test(found) || isRandom(found);
  // Within base64, any few letters turn up by chance.
  if (/[A-Za-z\d]{3}[+/]$/.test(before) && /^[A-Za-z\d]+$/.test(prefix)) return false;
  if (WEAK_PREFIX.test(prefix))
    return (
      /[A-Za-z\d]{20}/.test(rest) && /\d/.test(rest) && isRandom(rest) && (prefix !== "EAAA" || rest.length === 60)
    );
  return isRandom(rest) || /[a-z\d]{20}|[A-Z\d]{20}/.test(rest) || (/[A-Za-z\d]{16}/.test(rest) && /\d/.test(rest));
}
