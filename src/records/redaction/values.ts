// Judges a value by how it looks. Each test reads at most the first SAMPLE_LENGTH characters.
import type { Evidence, Meaning } from "./field-names.ts";
import { isRandom, TECHNICAL_TERM } from "./randomness.ts";
import { MASK } from "./spans.ts";
import { FOREIGN_PASSWORDS } from "./vocabulary.ts";
import { wordSet, wordsOf } from "./words.ts";

const SAMPLE_LENGTH = 200;
const ORDER: Evidence[] = ["anything", "word", "mixed", "random"];

/** Stands for a value that comes from elsewhere, or has been left out. */
const STAND_IN = new RegExp(
  [
    /\$\{|\$\(\w+[ )]|\{\{|#\{\w|<%|%\(\w+\)|\\\(\w/, // interpolation
    /\{[A-Za-z_][\w.()[\]'"!:]*\}|\{\d?\}|%[sdvqr](?![A-Za-z\d])/, // format strings
    /^\$(?:[A-Z_][A-Z\d_]*|[A-Za-z_]+\d?|\d)(?:$|[^\w!@#%^&*$+])|^%\w+%$|^@[\w.]+@$|^__\w+__$|^:[a-z_]+$/, // variables
    /^<.*>$|<[A-Za-z][A-Za-z _-]{2,}>|^\[.*\]$|^\([A-Za-z ]*\)$|^\{[^}]*\}$/,
    /\.\.\.|…|\*\*\*|•••|xxxx|XXXX|^xxx|xxx$|^(.)\1+$/,
  ]
    .map((pattern) => pattern.source)
    .join("|"),
);
/** An address, a version, a date or a pattern. */
const OTHER_DATA =
  /^(?:[a-z][a-z\d+.-]{1,20}:\/\/|(?:application|text|image)\/[a-z]|(?:arn|urn|env|file|vault|workspace|npm|classpath):|sha(?:1|256|384|512)[-:]|-----BEGIN|ssh-\w+ |pk_(?:live|test)_|0x(?:[\da-fA-F]{40}|[\da-fA-F]{1,16}L?)$|\d+\.[a-z]+$|[A-Za-z]+\[\w+\]$|V\d(?:[A-Z][a-z]+){2}|[\^~<>=]{0,2} ?v?\d+\.[\dx*]+(?:\.[\dx*]+(?:[-+ ].*)?)?$|[\^~]\d+$|\d{4}-\d\d-\d\d|#[\da-fA-F]{3,8}$|[\w.+-]+@[a-z\d.-]+\.[a-z]{2,}$)|\\u[\da-fA-F]{4}|\[\^|\[\w{0,8}[aA0]-[zZfF9]|\(\?[:=!<Pi]|\\[dwsS][*+{]|\.[*+][?)$]/;
const PATH =
  /^(?:\.{0,2}\/|~\/|[A-Za-z]:\\)[\w./\\ @*~-]*$|^[\w@.-]+(?:\/[a-z\d_.-]+)+\/?$|\.(?:pem|key|crt|json|txt|[cm]?[jt]sx?|py|ya?ml|html?|p12|jks|env|md|xml|conf|go|java|php|rb|com|org|net|io)$/;

const OWN_WORD: Record<Meaning["kind"], RegExp> = {
  listed: /(?!)/,
  password: new RegExp(["pass|pwd|^pw$", ...FOREIGN_PASSWORDS].join("|"), "i"),
  pin: /pin/i,
  secret: /secret/i,
  key: /key/i,
  token: /token|jwt|authoriz/i,
  cookie: /cookie/i,
  login: /auth|cred|login/i,
};
/** Other scripts, code, a header's name, and what manuals write for a secret. */
const NOT_MADE_UP =
  /^[^a-z\d]|[^ -~]|^\w+(?:\.\w+)+$|[(:=<|,]|[-_]$|^x-|^your|^test[a-z]{0,4}$|^sh{3}|^keyboard cat$|^top secret$/i;
/** Small letters throughout, a capital for each of three words or more, or a digit at the end. A caption is none of them. */
const PHRASE = /^[a-z\d]+(?: [a-z\d]+)+$|^[A-Z][a-z]+(?: [A-Z][a-z]+){2,}$|^\S+ .*\d[!?]?$/;
/** What people put in a secret that they made up in a hurry. */
const HURRIED = /super|ultra|(?<![a-z])(?:top|very)/i;
const PLACEHOLDER_WORDS =
  wordSet(`your yours example sample placeholder redacted dummy fake mock replace insert here todo
  changeme changeit change enter hidden masked removed`);
/** Settings, types and what a value is called in code. */
const ORDINARY_WORDS =
  wordSet(`true false null nil none undefined nan yes no on off ok empty unset default auto required
  optional include omit same origin string str text number int integer bool boolean bytes byte object any unknown never void
  array list dict map buffer char varchar value values val data input output result response config options params args
  env environment header headers query body cookie bearer basic digest oauth token key secret password pass passwd pwd
  credential credentials user username name email id type hash hashed encrypted plain raw test testing foo bar baz my the
  some api access client new old current enabled disabled invalid valid missing error expired wrong incorrect correct bad
  read write inherit self this prompt ask file path not set needed unused ignored anonymous public private function const
  await async lambda return typeof require sensitive secure provided generated random always account app auth`);
const SENTENCE_WORDS =
  wordSet(`a an the is are was be to of for in on or and not no if it its with your you must should can
  cannot this that from by as at has have will use used please but when only de la le les los et ne der die das des und nicht`);

/** The stricter of two demands. */
function atLeast(one: Evidence, other: Evidence): Evidence {
  return ORDER.indexOf(one) > ORDER.indexOf(other) ? one : other;
}

export function isSentence(text: string): boolean {
  return text
    .toLowerCase()
    .split(" ")
    .some((word) => SENTENCE_WORDS.has(word));
}

export function isStandIn(value: string): boolean {
  return value.includes(MASK) || STAND_IN.test(value.slice(0, SAMPLE_LENGTH));
}

/** Whether `value`, found under a name with this meaning, is a secret. Its place may ask for more `evidence`. */
export function isSecretValue(whole: string, { kind, needs }: Meaning, evidence: Evidence = "anything"): boolean {
  const value = whole.slice(0, SAMPLE_LENGTH);
  // Under the operator's own names, only what may be a variable is spared.
  if (kind === "listed") return value !== "" && value !== MASK && (ORDER.indexOf(evidence) <= 1 || /\d/.test(value));
  const needed = atLeast(needs, evidence);
  if (kind === "pin") return /^\d{4,8}$/.test(value);
  if (value.length < (needed === "random" ? 16 : needed === "mixed" ? 6 : 1)) return false;
  if (isStandIn(value) || OTHER_DATA.test(value)) return false;
  if (isRandom(value)) return true;
  if (needed === "random" || PATH.test(value)) return false;
  if (/^\d+$/.test(value)) return needed === "word" && value.length >= (kind === "password" ? 4 : 8);
  if (isMixed(value, kind)) return value.length >= 8 || kind === "password" || needed === "word";
  if (needed !== "word") return isRunOfWords(value, kind);
  const first = value.split(" ")[0] as string;
  return (
    isMadeUp(value, kind) || (kind === "password" && first.length >= 6 && isMixed(first, kind) && !isSentence(value))
  );
}

/** Letters with digits or signs, as people choose passwords. `password2` and `sha256` are names. */
function isMixed(value: string, kind: Meaning["kind"]): boolean {
  if (!/[A-Za-z]/.test(value) || /[\s\u3000-\u9fff\uac00-\ud7af]|\byour|example/i.test(value)) return false;
  const rest = value.replace(TECHNICAL_TERM, "");
  if (/[A-Za-z\d][!@#$%^&*+?~]+[A-Za-z\d]|^[!@#$%][A-Za-z]+\d/.test(rest)) return true;
  if (!/\d/.test(rest)) return false;
  // `passw0rd` is no name, though it too has its own word and one digit.
  const name = kind === "password" ? /^[A-Za-z_.-]+\d(?:[_.-][A-Za-z_.-]*)?$/ : /^[A-Za-z_.-]+\d[A-Za-z_.-]*$/;
  return !(OWN_WORD[kind].test(rest) && name.test(rest));
}

/** `correcthorsebattery`: too long for a word, and not written as a name is. */
function isRunOfWords(value: string, kind: Meaning["kind"]): boolean {
  return /^[a-z]{15,}$/.test(value) && !/(?:tions?|ing|ed|ly|ble|ity|ive)$/.test(value) && isMadeUp(value, kind);
}

/** Words that are neither a setting, a placeholder, a sentence nor the name said again. */
function isMadeUp(value: string, kind: Meaning["kind"]): boolean {
  if (NOT_MADE_UP.test(value) || /^[A-Z][A-Z\d]*(?:_[A-Z\d]+)+_?$/.test(value)) return false;
  const words = wordsOf(value.replace(TECHNICAL_TERM, ""));
  if (words.every((word) => ORDINARY_WORDS.has(word))) return false;
  if (words.some((word) => PLACEHOLDER_WORDS.has(word))) return false;
  if (value.includes(" ") && (!PHRASE.test(value) || isSentence(value))) return false;
  return !OWN_WORD[kind].test(value) || HURRIED.test(value) || /^[a-z]{15,}$/.test(value);
}
