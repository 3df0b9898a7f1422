// A tool that a client loads in mid-conversation comes last in the hub's `tools`, and the message that loaded it names
// it in `loaded_tools`. Tools open the prompt, so a provider that can take one at that message keeps far more cached.
import type { Note } from "../adapter.ts";
import type { Conversation, Tool, Turn } from "./conversation.ts";

export const TOOLS_APPENDED = "added tools loaded in mid-conversation to the end of tools";

export function announcementOf(name: string): string {
  return `The tool ${name} is available.`;
}

/** The tools that can be given at the turn that loaded them, which `canLoad` must allow. The rest stay in `tools`. */
export function toolsLoadedInPlace(
  { turns, tools, toolChoice }: Conversation,
  canLoad: (turn: Turn) => boolean,
  note: Note,
): Map<Turn, Tool[]> {
  const forced = typeof toolChoice === "object" ? toolChoice.name : undefined;
  // The first tool always stays, since providers reject a request whose every tool is deferred.
  const waiting = new Map(tools.slice(1).map((tool) => [tool.name, tool]));
  const loaded = new Map<Turn, Tool[]>();
  for (const turn of turns.filter(({ loadedTools }) => loadedTools.length > 0)) {
    const found = turn.loadedTools.flatMap((name) => waiting.get(name) ?? []);
    for (const { name } of found) waiting.delete(name);
    const isInPlace = found.length > 0 && canLoad(turn) && !found.some(({ name }) => name === forced);
    if (isInPlace) loaded.set(turn, found);
    note(isInPlace ? "gave tools loaded in mid-conversation where they were loaded" : TOOLS_APPENDED);
  }
  return loaded;
}
