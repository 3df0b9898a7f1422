import { unknownWord } from "../arguments.ts";
import type { OfflineCommand } from "../command.ts";
import { escapeJson, note, print } from "../terminal.ts";

export const importCommand: OfflineCommand = {
  name: "import",
  summary: "Turn a LiteLLM configuration into Waybill's",
  forms: { "litellm <file>": "Print it as JSON, and list on stderr what could not be carried over" },
  maxOperands: 2,
  options: {},
  examples: ["waybill import litellm config.yaml > waybill.json"],
  async runOffline(args): Promise<void> {
    const format = args.operand(0, 'the format, as in "waybill import litellm config.yaml"');
    if (format !== "litellm") throw unknownWord("format", format, ["litellm"], true);
    // Loaded late, so that no other command waits for the YAML parser and the schemas.
    const { importLiteLlm } = await import("../litellm/import.ts");
    const { config, lists } = importLiteLlm(args.operand(1, "the file to import"), process.env);
    for (const [title, lines] of Object.entries(lists)) {
      if (lines.length > 0) note(`${title}:`, "bold");
      for (const line of lines) note(`  ${line}`, "reset");
    }
    await print(escapeJson(JSON.stringify(config(), null, 2)));
  },
};
