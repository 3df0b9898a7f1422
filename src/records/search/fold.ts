// Search compares texts in a form without case, accents, variants of a character or layout.

const SPACING = /[\s\u0085]{2,}|[^\S ]|\u0085/g;
/** Chinese and Japanese have no spaces between words, so a line may break anywhere. */
const CJK_GAP = /(?<=[\u3001-\u30ff\u3400-\u9fff\uff01-\uff9f]) (?=[\u3001-\u30ff\u3400-\u9fff\uff01-\uff9f])/g;
/** All but two ligatures, which stand for whole sentences. */
const BEYOND_ASCII = /[\u0080-\ufdf9\ufdfc-\uffff]+/g;
/** No script needs so many, and normalising them takes quadratic time. */
const PILED_MARKS = /[\p{M}\uff9e\uff9f]{32}/gu;
/** Accents, Hebrew and Arabic vowel points, and what cannot be seen. Other marks make another letter, as in が or कि. */
const IGNORED = /[\u0300-\u0337]|[\u0339-\u036f]|[\u0591-\u05bd]|[\u064b-\u065f]|\p{Default_Ignorable_Code_Point}/gu;
/** What Unicode does not take apart. */
const PLAIN: Record<string, string> = {
  ...{ ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ħ: "h", ı: "i", ς: "σ" },
  ...{ "‘": "'", "’": "'", "“": '"', "”": '"' },
};
const UNPLAIN = new RegExp(`[${Object.keys(PLAIN).join("")}]`, "g");

/** A text on one line, with single spaces. */
export function squeeze(text: string): string {
  return text.replace(SPACING, " ").replace(CJK_GAP, "");
}

function foldRun(run: string): string {
  const bare = run.replace(PILED_MARKS, "").normalize("NFKD").toLowerCase().replace(IGNORED, "");
  return bare.replace(UNPLAIN, (letter) => PLAIN[letter] as string).normalize("NFC");
}

/** Folds each letter by itself, so a text can be folded in pieces. */
export function foldLetters(text: string): string {
  return text.replace(BEYOND_ASCII, foldRun).toLowerCase();
}

/** Shards keep filters of folded text: a change here needs a migration that empties them. */
export function fold(text: string): string {
  return foldLetters(squeeze(text));
}

/** What is looked for in folded text. */
export function needleOf(query: string): string {
  return fold(query).trim();
}
