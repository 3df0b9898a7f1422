// What providers' errors mean. Status alone does not say: an empty account is a 400, a 402, a 403 or a 429, by vendor.
import type { ErrorKind } from "../lib/errors.ts";

/** What is known of an error, wrappers and all. */
export interface Clues {
  /** Undefined for one that came under HTTP 200 and names none. */
  status: number | undefined;
  /** Its codes and types, in lower case and without separators. */
  labels: string[];
  text: string;
  delayMs: number | undefined;
}

interface Sign {
  kind: ErrorKind;
  labels?: string[];
  words?: RegExp[];
  statuses?: number[];
  /** Rules the words out. */
  unless?: (clues: Clues) => boolean;
}

const RATE_WORDS =
  /rate.?limit|too many requests|throttl|per.?(min|sec|hour|day)|\b[rt]p[md]\b|concurren|限流|频率|并发/i;

/** The first that fits decides. */
const SIGNS: Sign[] = [
  {
    // These quote the request's own names, and a tool may well be called `list_overdue_invoices`.
    kind: "request",
    words: [
      /invalid schema for|tool call validation failed|extra inputs are not permitted/i,
      /(unknown|unsupported|unrecognized) (parameter|field|name|request argument)/i,
      // No shorter history would help.
      /max_\w*tokens=\d+ cannot be greater than/i,
    ],
    unless: ({ status }) => status !== 400 && status !== 422,
  },
  {
    kind: "quota",
    statuses: [402],
    labels: [
      ...["insufficientquota", "billinghardlimitreached", "billingnotactive", "creditbalanceexhausted"],
      ...["usagelimitreached", "usagenotincluded", "billingerror", "billingdisabled", "paymentrequired"],
      ...["insufficientbalance", "insufficientcredits", "insufficientfunds", "insufficientuserquota", "budgetexceeded"],
      ...["exceededcurrentquotaerror", "arrearage", "accountoverdueerror", "blockedapiaccess", "perday"],
      // Z.AI's and MiniMax's.
      ...["1113", "1008"],
    ],
    words: [
      /(credits?|balance|funds)\b.{0,30}\b(too low|insufficient|exhausted|depleted|not enough|used up|run out)/i,
      /(insufficient|not enough|out of|no more|no remaining|run out of|n't have (any|enough)|not have (any|enough)|requires? more|used all|no) (\w+ ){0,2}(credits?|balance|funds)\b/i,
      /(usage|spend(ing)?|billing( hard)?|budget|credit|monthly|daily|weekly) (limits?|cap|quota)\b.{0,30}(reached|exceeded|exhausted|hit)/i,
      /(reached|reaching|exceeded|hit|exhausted)\b.{0,50}\b((usage|spend(ing)?|billing|budget|credit|monthly|daily|weekly) (limits?|cap|quota|threshold)|included credits)/i,
      /billing.{0,40}(not (been )?(enabled|active)|disabled|to be enabled|required)|enable billing|payment (is )?required/i,
      /(plan|package|subscription|trial) (has )?(expired|ended)|used up your.{0,30}(allocation|allowance)|over budget|models-per-day|calls (\/|per) month/i,
      /no (quota left|active subscription)|quota is not enough/i,
      /out of extra usage|in arrears|in good standing|overdue|past due|unpaid|budget (has been )?exceeded|key limit exceeded|free.?tier.{0,40}exhausted|余额不足|欠费|额度.{0,4}(不足|用尽|用完)/i,
    ],
    // Rate limits are advertised with the same words: "buy more credits, or try again in 20s".
    unless: ({ delayMs }) => delayMs !== undefined && delayMs <= 120_000,
  },
  {
    kind: "quota",
    words: [/payment (method|instrument)/i],
    // Adding one is also how a rate limit is raised.
    unless: ({ text, delayMs }) => delayMs !== undefined || RATE_WORDS.test(text),
  },
  {
    kind: "quota",
    words: [/exceeded your current quota|quota (has been |is )?(exhausted|used up)/i],
    // Gemini says this of a limit for one minute too.
    unless: ({ labels, delayMs }) => delayMs !== undefined || labels.includes("resourceexhausted"),
  },
  {
    kind: "overflow",
    labels: [
      ...["contextlengthexceeded", "contextwindowexceeded", "modelcontextwindowexceeded", "contexttoolarge"],
      ...[
        "toomanyprompttokens",
        "exceedcontextsizeerror",
        "tokenslimitreached",
        "modelmaxprompttokensexceeded",
        "1261",
      ],
    ],
    words: [
      /(prompt|input|messages?|conversation|context)( length| tokens?)?( is| was| are)? too (long|large)/i,
      /(exceed|greater than|longer than|larger than|over|beyond|too (long|large) for|overflow|fit).{0,60}context.?(length|window|size|limit)/i,
      /context.?(length|window|size|limit)\b.{0,40}(exceed|overflow|too (long|small|large)|is only|is full)|ContextWindowExceeded/i,
      /max(imum)?.{0,20}(context|prompt|input|model|sequence).?(len|size|window|tokens)/i,
      /(input|prompt) (token count|tokens?|length)\b.{0,40}exceed|exceeds the maximum (number of|allowed).{0,12} (tokens|input)/i,
      /reduce the length of the|exceeded model token limit|too many (input |prompt )?tokens|range of input length/i,
      /reduce the (input|prompt)|(prompt|input) exceeds (the )?max|too many total text bytes/i,
      /tokens\b.{0,30}(more than|exceeds?) (the )?max(imum)? (message )?tokens|\d tokens\b.{0,30}\bbut\b.{0,30}context/i,
      /\b(input|prompt|your messages) exceeds? the model.s (token )?limit|tokens in the request, but/i,
      /`inputs`.{0,60}(must be <=|less than \d+ tokens)|supports only \w+ context|(上下文|输入|prompt).{0,12}(超长|过长|超过|超出)/i,
    ],
    // A limit on tokens a minute has these words too, and must not make an agent throw its history away.
    unless: ({ status, text }) => status === 429 || RATE_WORDS.test(text),
  },
  {
    kind: "content_filter",
    labels: [
      ...[
        "contentfilter",
        "contentpolicyviolation",
        "responsibleaipolicyviolation",
        "moderationblocked",
        "cyberpolicy",
      ],
      ...["datainspectionfailed", "sensitivecontentdetected", "prohibitedcontent", "1301"],
    ],
    words: [
      /content (management |filtering )?(polic|filter)|usage (polic|guidelines)|safety (system|filter)|requires moderation|was flagged/i,
      /(inappropriate|sensitive|unsafe) content|content exists risk|considered high risk|for safety reasons|new_sensitive|敏感/i,
    ],
  },
  {
    kind: "auth",
    statuses: [401],
    labels: [
      ...[
        "invalidapikey",
        "apikeyinvalid",
        "apikeyexpired",
        "authenticationerror",
        "unauthenticated",
        "servicedisabled",
      ],
      ...["accountdeactivated", "accessterminated", "unrecognizedclientexception", "expiredtokenexception"],
      "unsupportedcountryregionterritory",
    ],
    words: [
      /(api.?key|access token|security token|credentials?)\b.{0,40}\b(not valid|invalid|expired|revoked|disabled|blocked|deleted|leaked|not found|you provided)/i,
      /(invalid|incorrect|wrong|missing|expired|revoked|no) (x-)?(api.?key|access token|credentials)|authentication fail|invalid authentication/i,
      /(organi[sz]ation|account|project|workspace|consumer)\b.{0,60}\b(disabled|deactivated|suspended|archived|restricted|banned)/i,
      /location is not supported|(country|region|territory) (is )?not supported|unsupported (countr|region)/i,
      /organi[sz]ation must be verified|credential is only authori[sz]ed|login fail/i,
    ],
    unless: ({ status, text }) => status === 429 && RATE_WORDS.test(text),
  },
  {
    kind: "overload",
    statuses: [503, 529, 498],
    labels: [
      "overloadederror",
      "serverisoverloaded",
      "engineoverloaded",
      "engineoverloadederror",
      "unavailable",
      "slowdown",
    ],
    words: [
      /overloaded|(at|over|out of|insufficient) capacity|capacity exceeded|high (demand|traffic)|server.{0,10}busy/i,
    ],
    unless: ({ status }) => status === 429,
  },
  {
    kind: "rate_limit",
    statuses: [429],
    labels: [
      "ratelimiterror",
      "ratelimitexceeded",
      "ratelimitreached",
      "resourceexhausted",
      "throttlingexception",
      "servicequotaexceededexception",
      "toomanyrequests",
    ],
    words: [/rate.?limit(ed| exceeded| reached)|concurrency limit|too many requests|throttl/i],
  },
  {
    kind: "model",
    statuses: [404],
    labels: ["modelnotfound", "invalidmodel", "modeldecommissioned", "modelnotavailable", "deploymentnotfound"],
    words: [
      /not a valid model|model.{0,80}(does not exist|decommissioned|is no longer (available|supported))|unknown model/i,
      /model identifier is invalid|with on-demand throughput isn.t supported/i,
      /model not (exist|found)|invalid model(:| name| id)|requested model is not supported/i,
    ],
  },
];

export function kindOf(clues: Clues): ErrorKind {
  const { status, labels, text } = clues;
  const fits = (sign: Sign): boolean =>
    sign.statuses?.includes(status ?? 0) ||
    sign.labels?.some((label) => labels.includes(label)) ||
    (!sign.unless?.(clues) && (sign.words?.some((words) => words.test(text)) ?? false));
  const kind = SIGNS.find(fits)?.kind;
  if (kind) return kind;
  if (status === 403) return "auth";
  return status === undefined || status >= 500 || status === 408 ? "server" : "request";
}

const UNITS_MS: Record<string, number> = { ms: 1, mi: 1, s: 1000, m: 60_000, h: 3_600_000 };
const AMOUNT = String.raw`\d+(?:\.\d+)? ?(?:milliseconds?|ms|seconds?|secs?|s|minutes?|mins?|m|hours?|h)(?![a-z])`;
const DELAY = new RegExp(`(?:try again|retry|wait|resets?)(?: in| after| for)?:? ~?((?:${AMOUNT} ?)+)`, "i");

/** The wait that a message asks for, as in "try again in 1m4.5s" or "retry after 20 seconds". */
export function delayIn(text: string): number | undefined {
  const amounts = DELAY.exec(text)?.[1]?.matchAll(/([\d.]+) ?(ms|mi(?=l)|[smh])/gi);
  return amounts?.reduce((ms, [, count, unit = ""]) => ms + Number(count) * (UNITS_MS[unit.toLowerCase()] ?? 0), 0);
}
