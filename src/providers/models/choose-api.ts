import type { Capabilities, CapabilitySettings } from "../../config/capabilities.ts";
import { asArray, asObject, asObjects, type JsonObject } from "../../lib/json.ts";
import { thinkingOf, willThink } from "../../protocols/translation/thinking.ts";
import type { Target } from "../routing/router.ts";
import { capabilitiesOf } from "./capabilities.ts";

/** A caller's request, and the protocol that it is in. */
interface Asked {
  protocol: string;
  body: JsonObject;
}

/** `target`, with the Responses adapter if its provider has both APIs and the model or the caller needs that one. */
export function withApiFor(target: Target, asked: Asked, overrides: Record<string, CapabilitySettings>): Target {
  const { responses } = target.provider;
  if (!responses) return target;
  const capabilities = capabilitiesOf(target, overrides, true);
  const { api } = capabilities;
  const isServed = api === undefined ? responses.servesAnyModel : api !== "chat";
  const isNeeded =
    api === "responses" ||
    asked.protocol === responses.adapter.name ||
    (api === "either" && thinksBesideTools(asked, capabilities));
  return isServed && isNeeded ? { ...target, adapter: responses.adapter } : target;
}

function thinksBesideTools({ protocol, body }: Asked, capabilities: Capabilities): boolean {
  if (capabilities.toolsWithThinking !== false || asArray(body.tools).length === 0) return false;
  // Chat completions serve these, if at the price of thinking. Responses would refuse the call.
  if (protocol === "openai" && needsChat(body) && capabilities.thinksByDefault !== "always") return false;
  const thinking = thinkingOf({ reasoning_effort: asObject(body.output_config).effort, ...body });
  return willThink(thinking, capabilities);
}

function needsChat({ n, audio, web_search_options, tools, tool_choice }: JsonObject): boolean {
  const hasOtherTools = asObjects(tools).some((tool) => !tool.function) || asObject(tool_choice).allowed_tools;
  return (n ?? 1) !== 1 || Boolean(audio || web_search_options || hasOtherTools);
}
