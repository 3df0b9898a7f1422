import { asText, type JsonObject } from "../../../lib/json.ts";
import type { Note } from "../../adapter.ts";
import type { ChatRequest } from "../../hub.ts";
import { announcementOf, TOOLS_APPENDED } from "../../translation/loaded-tools.ts";
import { unpackReasoning } from "../../translation/reasoning.ts";
import { nameInNote, requiredString, untranslatable } from "../../translation/refusal.ts";
import { detailOfItem, EXTRA_CONTENT, textOfParts } from "../reasoning.ts";
import { functionNameOf, TOOL_SEARCH, toolNamesAt } from "./client-tools.ts";
import { agentMessageContent, toChatContent } from "./content.ts";
import { objectsAt } from "./fields.ts";

type Message = ChatRequest["messages"][number];

/** The items that a model gave in a row, which chat completions holds in one message, and the results of its calls. */
class AssistantTurn {
  readonly texts: string[] = [];
  readonly calls: JsonObject[] = [];
  readonly results: Message[] = [];
  readonly #details: JsonObject[] = [];
  #reasoning = "";

  addReasoning(item: JsonObject): void {
    this.#reasoning += textOfParts(item.content) || textOfParts(item.summary);
    const own = item.encrypted_content ? detailOfItem(item) : undefined;
    for (const detail of unpackReasoning(item.encrypted_content) ?? (own ? [own] : [])) this.#details.push(detail);
  }

  toMessages(note: Note): Message[] {
    const content = this.texts.filter(Boolean).join("\n\n");
    if (!content && this.calls.length === 0) {
      note("dropped an assistant turn with no text and no tool call");
      return [];
    }
    const details = this.#details.filter((detail) => detail.type !== EXTRA_CONTENT);
    const extras = this.#details.filter((detail) => detail.type === EXTRA_CONTENT);
    const extraOfCall = new Map(extras.map(({ id, extra_content }) => [id, { extra_content }]));
    const message = {
      role: "assistant",
      content: content || null,
      ...(this.#reasoning && { reasoning_content: this.#reasoning }),
      ...(details.length > 0 && { reasoning_details: details }),
      ...(this.calls.length > 0 && {
        tool_calls: this.calls.map((call) => ({ ...call, ...extraOfCall.get(call.id) })),
      }),
    };
    return [message, ...this.results];
  }
}

/** Chat providers want each result straight after its call, wherever in the input it stands. */
export function toChatMessages({ input, tools }: JsonObject, note: Note): Message[] {
  if (typeof input === "string") return [{ role: "user", content: input }];
  const entries: (Message | AssistantTurn)[] = [];
  const turnOfCall = new Map<string, AssistantTurn>();
  const knownTools = new Set(toolNamesAt(tools, "tools"));
  const newTools = (names: string[]): string[] => names.filter((name) => !knownTools.has(name) && knownTools.add(name));
  const openTurn = (): AssistantTurn => {
    const last = entries.at(-1);
    if (last instanceof AssistantTurn && last.results.length === 0) return last;
    const turn = new AssistantTurn();
    entries.push(turn);
    return turn;
  };

  for (const [item, path] of objectsAt(input, "input")) {
    const type = item.type ?? (item.id && !item.role ? "item_reference" : "message");
    switch (type) {
      case "message": {
        const content = toChatContent(item.content, `${path}.content`, note);
        if (item.role !== "assistant") entries.push({ role: roleOf(item, path), content });
        else if (typeof content === "string") openTurn().texts.push(content);
        else if (content.every((part) => part.type === "text")) {
          note("dropped prompt_cache_breakpoint");
          openTurn().texts.push(textOfParts(content));
        } else untranslatable(`${path}.content`, "An assistant message can hold only text.");
        break;
      }
      case "agent_message":
        entries.push({ role: "user", content: agentMessageContent(item, path, note) });
        break;
      case "reasoning":
        openTurn().addReasoning(item);
        break;
      case "function_call":
      case "custom_tool_call":
      case "tool_search_call": {
        const isSearch = type === "tool_search_call";
        if (isSearch && !(item.execution === "client" && knownTools.has(TOOL_SEARCH))) {
          note(`dropped ${type} items`);
          break;
        }
        const id = requiredString(item.call_id, `${path}.call_id`);
        const call = { name: isSearch ? TOOL_SEARCH : functionNameOf(item, path), arguments: argumentsOf(item, path) };
        const turn = openTurn();
        turn.calls.push({ id, type: "function", function: call });
        turnOfCall.set(id, turn);
        break;
      }
      case "function_call_output":
      case "custom_tool_call_output": {
        const id = requiredString(item.call_id, `${path}.call_id`);
        const turn = turnOfCall.get(id) ?? untranslatable(`${path}.call_id`, "No earlier tool call has this id.");
        turn.results.push({
          role: "tool",
          tool_call_id: id,
          content: toChatContent(item.output, `${path}.output`, note),
        });
        break;
      }
      case "additional_tools":
        // Its tools go with the request's own.
        if (
          newTools(toolNamesAt(item.tools, `${path}.tools`)).length > 0 &&
          entries.some((entry) => entry instanceof AssistantTurn)
        )
          note(TOOLS_APPENDED);
        break;
      case "tool_search_output": {
        const names = toolNamesAt(item.tools, `${path}.tools`);
        const loaded_tools = newTools(names);
        const content = names.map(announcementOf).join("\n") || "No tools were found.";
        const turn = turnOfCall.get(String(item.call_id));
        turn?.results.push({
          role: "tool",
          tool_call_id: item.call_id,
          content,
          ...(loaded_tools.length > 0 && { loaded_tools }),
        });
        if (!turn) note(`dropped ${type} items`);
        break;
      }
      case "web_search_call":
        note(`dropped ${type} items`);
        break;
      case "item_reference":
        return untranslatable(
          path,
          "An item_reference cannot be looked up for this provider. Send the item itself, as clients do with store: false.",
        );
      default:
        untranslatable(`${path}.type`, `Items of type "${nameInNote(type)}" cannot be translated.`);
    }
  }
  return entries.flatMap((entry) => (entry instanceof AssistantTurn ? entry.toMessages(note) : entry));
}

/** Few chat providers know the `developer` role. */
function roleOf({ role }: JsonObject, path: string): string {
  if (role === "system" || role === "developer") return "system";
  return role === "user" ? role : untranslatable(`${path}.role`, "Expected user, assistant, system or developer.");
}

function argumentsOf(item: JsonObject, path: string): string {
  if (item.type === "tool_search_call") return asText(item.arguments ?? {});
  if (item.type === "custom_tool_call") return JSON.stringify({ input: requiredString(item.input, `${path}.input`) });
  const text = requiredString(item.arguments ?? "", `${path}.arguments`);
  return text.trim() ? text : "{}";
}
