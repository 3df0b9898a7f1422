// Programs and statements that take a secret without naming it: `mysql -p…`, `curl -u ann:…`, `IDENTIFIED BY '…'`.
import type { Anchor } from "../anchors.ts";
import { A_PASSWORD, type Meaning } from "../field-names.ts";
import { wordAt } from "../literals.ts";
import type { Scan } from "../scan.ts";

interface Command {
  /** The program's name, or a part of it. */
  words: string[];
  /** Goes from the end of that word to the start of the argument. */
  lead: RegExp | ((word: string) => RegExp);
  /** What comes before the secret within the argument. */
  prefix?: RegExp;
  meaning?: Meaning;
}

const A_COOKIE: Meaning = { kind: "cookie", needs: "random", isCertain: true };
const UNLIKE_A_WORD: Meaning = { ...A_PASSWORD, needs: "mixed" };
const MAX_ARGUMENT_LENGTH = 4096;
const USER = /^[^\s:]{0,100}:/;

/**
 * Reaches an option within one command, whose lines may be joined by backslashes. It gives up where the program is
 * named again, as the search starts anew there.
 */
function option(pattern: string, reach = 300): Command["lead"] {
  return (word) =>
    new RegExp(
      String.raw`[\w.-]{0,20}(?= )(?:(?!${word} )[^\n|\\]|\\\r?\n|\\(?![nr\r\n])){0,${reach}}?\s(?:${pattern})`,
      "y",
    );
}

const COMMANDS: Command[] = [
  { words: ["mysql", "mariadb", "7z"], lead: option(String.raw`-p(?=[^\s-])`) },
  { words: ["curl"], lead: option("-[a-zA-Z]{0,4}[uU] ?|--(?:proxy-)?user[ =]", 600), prefix: USER },
  { words: ["curl"], lead: option("-b |--cookie ", 1500), meaning: A_COOKIE },
  {
    words: ["sshpass", "login", "mongo", "ipmitool", "cqlsh", "cypher-shell"],
    lead: option(String.raw`-p (?!\d+[:\s])`),
  },
  { words: [" -u ", "--user"], lead: /(?:name)?[ =]?\S{1,100} -p (?![\d.:]+\s|\w+\/)/y, meaning: UNLIKE_A_WORD },
  { words: [" -a ", "--auth "], lead: /(?=[\w.@-]{1,64}:\S{6,100} (?:[A-Z]{3,6} |https?:))/y, prefix: USER },
  { words: ["/user:"], lead: /\S{1,100} (?!\/)/y, meaning: UNLIKE_A_WORD },
  { words: ["btoa("], lead: /(?=["'][\w.@-]{1,64}:[^/])/y, prefix: USER, meaning: UNLIKE_A_WORD },
  { words: ["lftp"], lead: option("-u "), prefix: /^[^\s,]{1,100},/ },
  { words: ["redis-cli", "valkey-cli"], lead: option("-a ") },
  { words: ["sqlcmd", "mosquitto_", "ipmitool", "bcp", "zip"], lead: option("-P ?(?=\\S{4})") },
  { words: ["ldap"], lead: option("-w ") },
  { words: ["openssl"], lead: option("-k |-pass(?:in|out|word)? pass:") },
  { words: ["smbclient"], lead: option("-U ?"), prefix: /^[^\s%]{1,100}%/ },
  { words: ["sqlplus"], lead: /(?: -\w+)? \w{1,40}\/(?=\S)/y },
  { words: ["htpass"], lead: /wd -\w{0,4}b\w{0,4}(?: -\w+)?(?: \S{1,200}){1,2} (?=\S{1,200} {0,8}(?:$|[\r\n>|]))/y },
  { words: ["rabbitmqctl"], lead: / (?:add_user|change_password) \S{1,100} /y },
  { words: ["net user"], lead: / \S{1,100} (?!\/)/y, meaning: UNLIKE_A_WORD },
  { words: ["secret set"], lead: option("(?:-b|--body)[ =]") },
  { words: ["-securestring"], lead: / (?:-String )?(?=["'])/y },
  { words: ["identified "], lead: /(?:with \w{1,40} )?by (?:password )?(?=\\?["']|\w*\d\w*[;\n])/iy },
  {
    words: ["echo "],
    lead: /(?:-n )?(?=\S{1,200} ?\| ?(?:sudo -S|[^\n|]{0,200}(?:--password-stdin|--with-token|passwd --stdin|secret put)))/y,
  },
  { words: ["echo "], lead: /(?=\S{1,200} ?\| ?(?:sudo )?chpasswd)/y, prefix: USER },
  // A line of .pgpass: host, port, database, user and password.
  { words: [":5432:"], lead: /[\w*-]{1,63}:[\w*.@-]{1,63}:(?=\S{1,100}(?:\s|$))/y },
];

export const COMMAND_ANCHORS: Anchor<Scan>[] = COMMANDS.flatMap((command) =>
  command.words.map((word) => {
    const lead = command.lead instanceof RegExp ? command.lead : command.lead(word);
    return { word, read: (scan, _start, end) => readArgument(scan, scan.after(lead, end), command) };
  }),
);

function readArgument(scan: Scan, start: number, { prefix, meaning = A_PASSWORD }: Command): undefined {
  const argument = start === -1 || scan.text[start] === "-" ? undefined : wordAt(scan, start, MAX_ARGUMENT_LENGTH);
  if (!argument) return;
  const text = scan.text.slice(argument.start, argument.end);
  const skipped = prefix ? (prefix.exec(text)?.[0].length ?? text.length) : 0;
  if (skipped === text.length) {
    // A key may be given as the user, with no password.
    scan.judge({ start: argument.start, end: argument.start + text.replace(/:$/, "").length }, meaning, "random");
  } else if (text.length - skipped >= 4) {
    scan.judge({ start: argument.start + skipped, end: argument.end }, meaning, "word");
  }
}
