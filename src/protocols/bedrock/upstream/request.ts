// A Converse request. Its turns follow Anthropic's rules, so they are written as Anthropic's and then respelled.
import { Buffer } from "node:buffer";
import { asArray, asObject, asObjects, asString, type JsonObject } from "../../../lib/json.ts";
import type { Note, RequestContext } from "../../adapter.ts";
import { writeMessages } from "../../anthropic/upstream/messages.ts";
import type { ChatRequest } from "../../hub.ts";
import { type Conversation, readConversation } from "../../translation/conversation.ts";
import { noteDropped, untranslatable } from "../../translation/refusal.ts";

/** Fields that a chat caller may send under Converse's own names. */
const NATIVE_FIELDS = ["additionalModelRequestFields", "guardrailConfig", "performanceConfig", "requestMetadata"];

export function fromChatRequest(request: ChatRequest, context: RequestContext): JsonObject {
  const { note, capabilities } = context;
  const conversation = readConversation(request, context);
  const { n, audio, temperature, top_p, ...rest } = conversation.rest;
  if ((n ?? 1) !== 1) untranslatable("n", "Bedrock gives one answer to a request.");
  if (audio) untranslatable("audio", "Bedrock cannot answer with audio.");
  const fields = Object.entries(rest);
  noteDropped(Object.fromEntries(fields.filter(([name]) => !NATIVE_FIELDS.includes(name))), note);
  noteDropped({ reasoning_effort: request.reasoning_effort, thinking: request.thinking }, note);

  const written = writeMessages(conversation.turns, note);
  const toolConfig = writeTools(conversation, note);
  const writer = new BlockWriter(toolConfig !== undefined, note);
  const system = [...writer.write(written.system), ...jsonInstruction(conversation, note)];
  const messages = asObjects(written.messages).map(({ role, content }) => ({ role, content: writer.write(content) }));

  const { maxTokens, stop } = conversation;
  if (Number(temperature) > 1) note("lowered temperature to Bedrock's maximum of 1");
  return {
    system: system.length > 0 ? system : undefined,
    messages: messages.filter(({ content }) => content.length > 0),
    toolConfig,
    inferenceConfig: {
      maxTokens: maxTokens && Math.min(maxTokens, capabilities.maxOutputTokens ?? Infinity),
      temperature: Number(temperature) > 1 ? 1 : (temperature ?? undefined),
      topP: top_p ?? undefined,
      stopSequences: stop.length > 0 ? stop : undefined,
    },
    ...Object.fromEntries(fields.filter(([name]) => NATIVE_FIELDS.includes(name))),
  };
}

function jsonInstruction({ json }: Conversation, note: Note): JsonObject[] {
  if (!json) return [];
  note("asked for JSON in the system prompt: it is not enforced");
  const schema = json.schema ? ` It must fit this schema: ${JSON.stringify(json.schema)}` : "";
  return [{ text: `Answer with one JSON object, without prose or a code fence.${schema}` }];
}

/** Converse cannot forbid a call, so with `none` the tools are not offered. */
function writeTools({ tools, toolChoice, parallelToolCalls }: Conversation, note: Note): JsonObject | undefined {
  if (tools.length === 0 || toolChoice === "none") return undefined;
  if (parallelToolCalls === false) note("dropped parallel_tool_calls");
  const required = toolChoice === "required" ? { any: {} } : undefined;
  return {
    tools: tools.map(({ name, description, parameters }) => ({
      toolSpec: { name, description: description || undefined, inputSchema: { json: parameters } },
    })),
    toolChoice: typeof toolChoice === "object" ? { tool: { name: toolChoice.name } } : required,
  };
}

class BlockWriter {
  readonly #hasTools: boolean;
  readonly #note: Note;
  #documents = 0;

  constructor(hasTools: boolean, note: Note) {
    this.#hasTools = hasTools;
    this.#note = note;
  }

  write(content: unknown): JsonObject[] {
    if (typeof content === "string") return content.trim() ? [{ text: content }] : [];
    return asObjects(content).flatMap((block) => this.#block(block));
  }

  #block(block: JsonObject): JsonObject[] {
    switch (block.type) {
      case "text":
        return this.write(block.text);
      case "image":
        return [{ image: mediaOf(asObject(block.source)) }];
      case "document":
        // Each needs a name of its own, and most file names have characters that are not allowed.
        return [{ document: { ...mediaOf(asObject(block.source)), name: `Document ${++this.#documents}` } }];
      case "tool_use":
      case "tool_result":
        return this.#hasTools ? [this.#toolBlock(block)] : this.#toolText(block);
      default:
        this.#note(`dropped a block of type ${asString(block.type)}`);
        return [];
    }
  }

  #toolBlock({ type, id, name, input, tool_use_id, content }: JsonObject): JsonObject {
    if (type === "tool_use") return { toolUse: { toolUseId: id, name, input } };
    const blocks = this.write(content);
    return { toolResult: { toolUseId: tool_use_id, content: blocks.length > 0 ? blocks : [{ text: "(no output)" }] } };
  }

  #toolText({ type, name, input, content }: JsonObject): JsonObject[] {
    this.#note("wrote earlier tool calls as text: Bedrock takes them only beside tools");
    if (type === "tool_use") return [{ text: `Called ${name} with ${JSON.stringify(input)}` }];
    return [{ text: "The tool answered:" }, ...this.write(asString(content) ?? asArray(content))];
  }
}

function mediaOf({ type, media_type, data }: JsonObject): JsonObject {
  if (type === "text") return { format: "txt", source: { bytes: Buffer.from(String(data)).toString("base64") } };
  if (type !== "base64") untranslatable("messages", "Bedrock takes an image or a file only inline, as a data URL.");
  return { format: asString(media_type)?.split("/")[1], source: { bytes: data } };
}
