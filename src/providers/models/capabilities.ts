import type { Capabilities, CapabilitySettings } from "../../config/capabilities.ts";
import { entriesMatching } from "../../lib/wildcard.ts";
import type { Provider } from "../provider.ts";
import { lookUp } from "./lookup.ts";
import { CLAUDE_MODELS } from "./table/claude.ts";
import { GEMINI_MODELS } from "./table/gemini.ts";
import { OPENAI_MODELS } from "./table/openai.ts";
import { GROK_MODELS, OPEN_MODELS } from "./table/others.ts";

/** The models that are the same whoever serves them. */
const TABLES = [OPENAI_MODELS, CLAUDE_MODELS, GEMINI_MODELS, GROK_MODELS, OPEN_MODELS];

/** What is known of a model: the built-in tables if `usesTable`, and over them the operator's `capabilities`. */
export function capabilitiesOf(
  { id, model, provider: { preset } }: { id: string; model: string; provider: Pick<Provider, "preset"> },
  overrides: Record<string, CapabilitySettings>,
  usesTable: boolean,
): Capabilities {
  const { baseModel, ...own }: CapabilitySettings = Object.assign({}, ...entriesMatching(overrides, [id, model]));
  const tables = preset?.modelTable ? [preset.modelTable, ...TABLES] : TABLES;
  const known = usesTable || baseModel ? lookUp(baseModel ?? model, tables) : undefined;
  // The table's levels go with its way of thinking, and say nothing of another.
  const isOtherKind = own.thinking !== undefined && own.thinking !== known?.thinking;
  const { efforts: _efforts, ...withoutLevels } = known ?? {};
  return { ...(isOtherKind ? withoutLevels : known), ...own };
}
