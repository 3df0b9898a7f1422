const SAMPLE_LENGTH = 200;
const MIN_LENGTH = 12;
const HEX_OR_UUID =
  /^(?:[a-z\d]{1,10}[-_:.]){0,2}(?:(?=[a-f]*\d)(?=\d*[a-f])[a-f\d]{16}|[a-f\d]{8}(?:-[a-f\d]{4}){3}-)/i;
const PIECE = /[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+/g;
/** Names of standards, whose digits are not a password's. */
export const TECHNICAL_TERM = new RegExp(
  [
    /(?:sha3?|aes|rsa|oaep|hmac|ecdsa|secp|ripemd|[hrep]s)[-_]?(?:128|160|192|224|256|384|512|1024|2048|4096)(?!\d)/,
    /(?:base|utf|u?int|float|crc)[-_]?(?:8|16|32|58|64)(?!\d)|(?:ed|x|curve)(?:25519|448)|x\.?509|chacha20|poly1305/,
    /(?:rfc|iso|pkcs|tls|ssl|http|oauth|pbkdf|ipv|sigv|ntlmv|krb)[-_#v]?\d{1,5}(?:\.\d)?/,
    /(?:sha-?[123]|md[245]|latin-?1|argon2|blake[23]|web3|python[23]|win32|a\d{3}(?:cbc|gcm|kw))(?!\d)/,
    /(?<![a-z\d])(?:v\d{1,2}(?:(?:alpha|beta)\d?)?|s3|ec2|k8s|2fa|b64|i18n|p12|rc4|3des|auth0)(?![a-z\d])/,
    /(?<![a-z\d])\d+-?(?:bit|byte|char|character|digit)s?(?![a-z\d])/,
  ]
    .map((pattern) => pattern.source)
    .join("|"),
  "gi",
);

/** Whether a machine made it: it changes between digits, capitals and small letters more often than any name does. */
export function isRandom(whole: string): boolean {
  const value = whole.slice(0, SAMPLE_LENGTH);
  if (value.length < MIN_LENGTH || /[^!-~]/.test(value)) return false;
  if (HEX_OR_UUID.test(value)) return true;
  // In a long key, the name of a standard turns up by chance.
  const pieces = (value.length < 32 ? value.replace(TECHNICAL_TERM, "term") : value).match(PIECE) ?? [];
  const length = pieces.reduce((sum, piece) => sum + piece.length, 0);
  if (length < MIN_LENGTH) return false;
  const inWords = pieces.reduce((sum, piece) => sum + (isPronounceable(piece) ? piece.length : 0), 0) / length;
  const changes = pieces.length - (value.match(/[A-Za-z\d]+/g)?.length ?? 0);
  if (changes >= 4) return inWords < 0.7 || length < 3 * pieces.length;
  // Letters of one case have no changes to count, but too few vowels.
  const vowels = value.replace(/[^aeiou]/gi, "").length / length;
  return pieces.length <= 4 && /[A-Za-z]{16}/.test(value) && inWords < 0.2 && vowels < 0.27;
}

function isPronounceable(piece: string): boolean {
  if (piece.length < 3) return /^(?:id|to|is|of|in|on|by|as|or|db|my)$/i.test(piece);
  return /[aeiouy]/i.test(piece) && !/[^aeiouy]{6}|q[^ul]|[jvwx][bcdfgjkmqvwxz]|[bfghkmpz][jqvxz]/i.test(piece);
}
