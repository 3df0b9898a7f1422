import type { RequestContext } from "../../adapter.ts";
import type { Conversation } from "../../translation/conversation.ts";
import { toolsLoadedInPlace } from "../../translation/loaded-tools.ts";

/** Claude reads `tool_reference` blocks from 4.5 on. */
const READS_REFERENCES = /^claude-(?!3|(opus|sonnet)-4(-[01]|\.1)?([-@]\d{8})?$)/;

/** Defers the tools that a tool's result loaded, so that they are no part of the prompt before that result. */
export function deferLoadedTools(conversation: Conversation, { model, note }: RequestContext): void {
  const canLoad = READS_REFERENCES.test(model);
  for (const [turn, tools] of toolsLoadedInPlace(conversation, ({ role }) => canLoad && role === "tool", note)) {
    if (turn.role === "tool") turn.references = tools.map(({ name }) => name);
    for (const tool of tools) tool.isDeferred = true;
  }
}
