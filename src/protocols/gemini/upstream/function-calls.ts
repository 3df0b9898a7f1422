import { asObject, asObjects, asString, type JsonObject } from "../../../lib/json.ts";
import type { ToolCallDelta } from "../../hub.ts";
import { unreadableAnswer } from "../../provider-error.ts";
import { addPartialArgument } from "./partial-arguments.ts";

/** Turns one candidate's `functionCall` parts into tool-call deltas. On Vertex, a call may span several parts. */
export class FunctionCalls {
  count = 0;
  latestId: string | undefined;
  readonly #newId: () => string;
  /** The arguments so far of a call that will continue. */
  #open: JsonObject | undefined;

  constructor(newId: () => string) {
    this.#newId = newId;
  }

  read(call: JsonObject): ToolCallDelta[] {
    const name = asString(call.name);
    const id = asString(call.id);
    const pieces = asObjects(call.partialArgs);
    const continues = this.#open && (!name || (id !== undefined && id === this.latestId));
    if (!continues && !name) {
      if (pieces.length > 0 || call.args) throw unreadableAnswer("a function call with no name", call);
      return [];
    }

    const deltas = continues ? [] : this.close();
    const args = { ...this.#open, ...asObject(call.args) };
    for (const piece of pieces) addPartialArgument(args, piece);
    const isOpen = call.willContinue === true || pieces.at(-1)?.willContinue === true;
    this.#open = isOpen ? args : undefined;
    const text = isOpen ? "" : JSON.stringify(args);
    if (continues) return isOpen ? [] : [{ index: this.count - 1, function: { arguments: text } }];

    this.latestId = id || this.#newId();
    return [
      ...deltas,
      { index: this.count++, id: this.latestId, type: "function", function: { name, arguments: text } },
    ];
  }

  /** The arguments of a call that was left open. */
  close(): ToolCallDelta[] {
    const args = this.#open;
    this.#open = undefined;
    return args ? [{ index: this.count - 1, function: { arguments: JSON.stringify(args) } }] : [];
  }
}
