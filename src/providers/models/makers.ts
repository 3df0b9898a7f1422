// Who makes a model, going by its name, and what those who resell it call it.

/** The names on each maker's own API, under OpenRouter's word for the maker. A name with a `:` tag is a local model's. */
export const MADE_BY = {
  openai:
    /^(ft:)?(gpt-(?!oss)|chatgpt-|o\d(-|$)|codex-|computer-use-|text-embedding-(3|ada)|(omni|text)-moderation-|dall-e-|sora-|whisper-1$|tts-1|(davinci|babbage)-002)/,
  anthropic: /^claude-/,
  google: /^(gemini-|gemma-[^:]*$|imagen-|veo-|text-(multilingual-)?embedding-00\d)/,
  "x-ai": /^grok-/,
  mistralai: /^(ft:|(?!.*:))(open-|labs-)?(mi[sx]|minis|magis|codes|devs|pix|vox)tral-/,
  deepseek: /^deepseek-(?!.*(:|distill))/,
  qwen: /^(qwen[\d.]*|qwq|qvq)-[^:]*$/,
  "z-ai": /^glm-[^:]*$/,
} satisfies Record<string, RegExp>;

/** A deployment is named after its model unless its owner chose otherwise. */
export function onAzure(model: string): string | undefined {
  return MADE_BY.openai.test(model) ? model : undefined;
}

export function onVertex(model: string): string | undefined {
  return MADE_BY.anthropic.test(model) ? model.replace(/-(\d{8})$/, "@$1") : undefined;
}

export function onOpenRouter(model: string): string | undefined {
  const maker = Object.entries(MADE_BY).find(([, names]) => names.test(model))?.[0];
  const name = maker === "anthropic" ? model.replace(/-(\d{8}|latest)$/, "").replace(/(\d)-(\d)/, "$1.$2") : model;
  return maker && `${maker}/${name}`;
}
