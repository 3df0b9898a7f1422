import type { Capabilities } from "../../config/capabilities.ts";
import { entriesMatching } from "../../lib/wildcard.ts";

/** Every row that matches a model's name applies, and a later row overrides an earlier one. */
const TABLE: [name: RegExp, capabilities: Capabilities][] = [
  [/^gpt-(3\.5|4)/, { sampling: "yes", thinking: "no", forcedTools: "yes" }],
  [/^gpt-3\.5/, { vision: false, maxOutputTokens: 4096 }],
  [/^gpt-4o(-mini)?(-2024-(07|08|11)-\d\d)?$/, { vision: true, maxOutputTokens: 16_384 }],
  [/^gpt-4\.1/, { vision: true, maxOutputTokens: 32_768 }],
  [/^o[134](-|$)/, { sampling: "no", thinking: "effort", thinksByDefault: "always", maxOutputTokens: 100_000 }],
  [
    /^gpt-[56](?!.*chat)/,
    { sampling: "no", thinking: "effort", thinksByDefault: "always", forcedTools: "yes", vision: true },
  ],
  [/^gpt-5(?!.*(chat|pro))/, { maxOutputTokens: 128_000 }],
  [/^gpt-(5\.\d|6)(?!.*(chat|codex|pro))/, { sampling: "without-thinking", thinksByDefault: "no" }],
  [/^gpt-(5\.[4-9]|6)(?!.*(chat|codex|pro))/, { toolsWithThinking: false }],
  [/^gpt-(5\.[5-9]|6)(?!.*(chat|codex|pro))/, { thinksByDefault: "yes" }],

  [/^(o[134](-|$)|gpt-[56])/, { outputLimitField: "max_completion_tokens" }],
  [/^(o3(?!-mini)|o4-mini)/, { stop: false }],

  [/^claude-/, { vision: true }],
  [/^claude-3/, { sampling: "yes", thinking: "no", forcedTools: "yes", maxOutputTokens: 4096 }],
  [/^claude-3[-.]5/, { maxOutputTokens: 8192 }],
  [
    /^claude-(3[-.]7|(sonnet|opus|haiku)-4)/,
    {
      sampling: "either",
      thinking: "budget",
      thinksByDefault: "no",
      forcedTools: "without-thinking",
      maxOutputTokens: 64_000,
    },
  ],
  [/^claude-opus-4(-[01]|\.1)?([-@]\d{8})?$/, { maxOutputTokens: 32_000 }],
  [/^claude-(sonnet|opus)-4[-.][6-9](?!\d)/, { thinking: "effort", maxOutputTokens: 128_000 }],
  [
    /^claude-(opus-4[-.][7-9](?!\d)|(sonnet|opus)-5|fable)/,
    { sampling: "no", thinking: "effort", maxOutputTokens: 128_000 },
  ],
  [/^claude-(opus-5[-.][5-9](?!\d)|fable)/, { thinksByDefault: "always", forcedTools: "no" }],

  [/^gemini-\d/, { sampling: "yes", forcedTools: "yes", vision: true }],
  [/^gemini-(1|2\.0)/, { thinking: "no", maxOutputTokens: 8192 }],
  [/^gemini-2\.5(?!.*(image|tts|audio))/, { thinking: "budget", thinksByDefault: "yes", maxOutputTokens: 65_536 }],
  [/^gemini-2\.5-flash-lite/, { thinksByDefault: "no" }],
  [/^gemini-2\.5-pro(?!.*tts)/, { thinksByDefault: "always" }],
  [/^gemini-3(?!.*(image|tts|audio))/, { thinking: "effort", thinksByDefault: "always", maxOutputTokens: 65_536 }],

  [
    /^deepseek-(v4|reasoner|flash|pro)/,
    { thinking: "effort", thinksByDefault: "yes", forcedTools: "without-thinking" },
  ],
  [/^qwen(3|-(plus|turbo|flash|max))/, { forcedTools: "without-thinking" }],
];

/** What is known of a model: the built-in table if `usesTable`, and over it the operator's `capabilities`. */
export function capabilitiesOf(
  target: { id: string; model: string },
  overrides: Record<string, Capabilities>,
  usesTable: boolean,
): Capabilities {
  const name = target.model.slice(target.model.lastIndexOf("/") + 1).toLowerCase();
  const builtIn = TABLE.filter(([pattern]) => usesTable && pattern.test(name)).map(([, capabilities]) => capabilities);
  return Object.assign({}, ...builtIn, ...entriesMatching(overrides, [target.id, target.model]));
}
