// Tools that a Messages client loads in mid-conversation, by a search of its own or a `tool_addition` block.
import { asObject, asObjects, asString, type JsonObject } from "../../../lib/json.ts";

/** The tool that a block makes available or, for a `tool_removal`, withdraws. */
export function toolNameIn({ tool_name, tool }: JsonObject): string | undefined {
  const { name, definition } = asObject(tool);
  return asString(tool_name ?? name ?? asObject(definition).name);
}

function loadingBlocks(blocks: JsonObject[]): JsonObject[] {
  return blocks
    .flatMap((block) => (block.type === "tool_result" ? asObjects(block.content) : [block]))
    .filter(({ type }) => type === "tool_reference" || type === "tool_addition");
}

export function namesLoadedBy(blocks: JsonObject[]): string[] {
  return loadingBlocks(blocks).flatMap((block) => toolNameIn(block) ?? []);
}

/**
 * A request's tools, in an order that only grows from turn to turn, and the names of those that came later. Claude Code
 * inserts a tool that it found in the middle of its list. A client that declares all its deferred tools from the
 * start has a list that never changes, and that is left as it is.
 */
export function toolsInLoadingOrder(body: JsonObject): { tools: unknown; loaded: Set<string> } {
  const blocks = loadingBlocks(asObjects(body.messages).flatMap(({ content }) => asObjects(content)));
  if (blocks.length === 0) return { tools: body.tools, loaded: new Set() };
  const names = new Set<unknown>(blocks.map(toolNameIn));
  const declared = asObjects(body.tools);
  const deferred = declared.filter((tool) => tool.defer_loading === true);
  const isCatalogue = deferred.some((tool) => !names.has(tool.name) && !isPlaceholder(tool));
  const found = isCatalogue ? [] : deferred.filter(({ name }) => names.has(name));
  const opening = declared.filter((tool) => !found.includes(tool));

  const defined = asObjects(blocks.map(({ tool }) => asObject(tool).definition));
  const later = new Map([...found, ...defined].map((tool) => [tool.name, tool]));
  for (const { name } of opening) later.delete(name);
  const added = asObjects([...names].map((name) => later.get(name)));
  return { tools: [...opening, ...added], loaded: new Set(added.map(({ name }) => String(name))) };
}

/** Claude Code keeps one deferred tool in its list that is never loaded. */
function isPlaceholder({ name, input_schema }: JsonObject): boolean {
  return /placeholder/i.test(String(name)) || Object.keys(asObject(asObject(input_schema).properties)).length === 0;
}
