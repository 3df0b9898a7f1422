// Tells a piece of code from a secret that was written without quotes.

import { isRandom } from "../randomness.ts";
import type { Span } from "../spans.ts";

const NAME = String.raw`[A-Za-z_$][\w$]*`;
const CHAIN = String.raw`${NAME}(?:(?:[?!]?\.|::|->)#?${NAME})*`;
const EXPRESSION = new RegExp(String.raw`^[!&*(@$-]{0,3}${CHAIN}(?:\?\.)?(?:[([{]|<[A-Za-z]+[,>[])|^[[{=>(]`);
const IDENTIFIER = new RegExp(`^[!&*@:+-]{0,2}${CHAIN}[!?]?(?:$|[,;)}|&?:=+])`);
const MEMBER = new RegExp(String.raw`^${NAME}\??\.${NAME}`);
/** Three words joined as in a name, or a bundler's `name$1`. */
const PLAINLY_A_NAME = /^[a-z]+_[a-z]+_[a-z\d_]+$|[a-z]\$\d$/;
/** How far to look for another use of what may be a variable. */
const NEIGHBOURHOOD = 1500;

/** A call, an index, a generic type, or anything in brackets. */
export function isExpression(word: string): boolean {
  return EXPRESSION.test(word);
}

/** Begins with a name, or a chain of them. */
export function isIdentifier(word: string): boolean {
  return IDENTIFIER.test(word);
}

export function isMember(word: string): boolean {
  return MEMBER.test(word) && (/^[a-z_]+\./.test(word) || !isRandom(word));
}

/** Whether what reads as an expression is rather a password with a bracket in it. */
export function looksTyped(word: string): boolean {
  if (!/^[^=].*\d/.test(word) || /[([{]$|^[[{(].*[\])}]$|,|^\w+(?:\.\w+)+[([]|^\w+\[\w+\]/.test(word)) return false;
  const isBalanced = word.split(/[([{<]/).length === word.split(/[)\]}>]/).length;
  return !isBalanced || /[!@#%^~]/.test(word);
}

/** Whether the word is written as only names are, or is also declared, passed or read nearby. */
export function isVariable(text: string, { start, end }: Span): boolean {
  if (end - start > 40) return false;
  const word = text.slice(start, end);
  if (PLAINLY_A_NAME.test(word)) return true;
  const from = Math.max(0, start - NEIGHBOURHOOD);
  const around = text.slice(from, end + NEIGHBOURHOOD);
  for (let at = around.indexOf(word), count = 0; at !== -1 && count < 8; at = around.indexOf(word, at + 1), count++) {
    const before = around.slice(Math.max(0, at - 7), at);
    const after = around.slice(at + word.length, at + word.length + 3);
    if (from + at === start || /[\w$]$/.test(before) || /^[\w$]/.test(after)) continue;
    if (/(?:\(|, |(?:const|let|var|class|type|def|import) )$/.test(before) || /^(?: :?= ?|\(|\.[a-z])/.test(after))
      return true;
  }
  return false;
}
