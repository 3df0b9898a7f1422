/** The usual accidents of pasting a key. No description repeats any of it. */
const FAULTS: [shape: RegExp, fault: string][] = [
  [/^Bearer\b/i, 'It begins with a "Bearer" too many, which the client adds itself.'],
  [/^[^\w$%{<]*["'`]|["'`]$/, "It is in quotes, which are not part of it."],
  [
    /^(\$\{?\w+\}?|%\w+%|\{\{.*\}\}|<.*>|undefined|null|None)$/,
    "It is a placeholder, or a variable that was not filled in.",
  ],
  [/^[A-Z_]+=/, "It begins with a variable's name, which is not part of it."],
  [/[^\x21-\x7e]/, "It has a space, curly quotes or another stray character in it."],
];

/** Why none of the keys that a request presented was taken. */
export function faultOfKeys(keys: string[], authorization: string | undefined): string {
  if (keys.length === 0) {
    const lacksScheme = authorization && !/^Bearer$/i.test(authorization);
    return `No API key was sent.${lacksScheme ? ' The Authorization header does not begin with "Bearer ".' : ""}`;
  }
  const fault = FAULTS.find(([shape]) => keys.some((key) => shape.test(key)))?.[1];
  return `The API key is not valid here.${fault ? ` ${fault}` : ""}`;
}
