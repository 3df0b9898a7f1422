// Agents put notes of their own into the user's messages. This tells them from what the user typed.

/** Elements that a client adds, with all that is in them. */
const NOTES = [
  // Claude Code and OpenCode
  ...["system-reminder", "local-command-caveat", "local-command-stdout", "command-message", "user-prompt-submit-hook"],
  ...["ide_opened_file", "ide_selection", "ide_diagnostics", "available-deferred-tools"],
  // Codex
  ...["environment_context", "user_instructions", "turn_aborted", "recommended_plugins"],
  // Gemini CLI, Cline, Cursor and Copilot
  ...["session_context", "environment_details", "system_reminder", "user_info", "additional_data"],
  ...["environment_info", "workspace_info", "editorContext", "reminderInstructions"],
];
const NOTE_START = new RegExp(`<(${NOTES.join("|")})>|^# AGENTS\\.md instructions\\b`, "g");
/** Elements in which a client puts the user's words, amid its own. */
const QUOTES = ["user_query", "userRequest"];
const COMMAND_TAGS = /<\/?command-(?:name|args)>/g;

/** A text without a client's notes. Empty if it has nothing else. */
export function ownWordsOf(text: string): string {
  let words = "";
  let from = 0;
  for (const { 1: name = "INSTRUCTIONS", index } of text.matchAll(NOTE_START)) {
    if (index < from) continue;
    const end = text.indexOf(`</${name}>`, index);
    // Someone is writing about the tag.
    if (end === -1) break;
    words += text.slice(from, index);
    from = end + `</${name}>`.length;
  }
  words += text.slice(from);
  for (const name of QUOTES) {
    const [start, end] = [words.lastIndexOf(`<${name}>`), words.lastIndexOf(`</${name}>`)];
    if (start !== -1 && start < end) return words.slice(start + `<${name}>`.length, end).trim();
  }
  const own = words.replace(COMMAND_TAGS, "");
  return own === text && text.trim() ? text : own.trim();
}
