import { findToolSecrets, type ToolSecret } from "../../controls/guardrails/tool-secrets.ts";
import { GatewayError } from "../../lib/errors.ts";
import { maskPersonalData } from "../../records/personal-data/mask.ts";
import type { Call, Writing } from "../call.ts";
import { hookCallOf, runHook } from "./run-hooks.ts";
import { checkBody } from "./validate-request.ts";

const MAX_NOTED_FINDINGS = 100;
const MAX_REMEMBERED_WARNINGS = 10_000;

/** Checks a request, and may change it. The stage appears only if something is configured or found. */
export async function applyGuardrails(call: Writing<"checks">): Promise<void> {
  const { relayed } = call.endpoint;
  if (call.parentId || (relayed && !relayed.request)) return;
  const { hooks, config } = call.runtime;
  const { toolSecrets, personalData } = config.guardrails;
  const findings = toolSecrets === "ignore" && !hooks.onToolSecret ? [] : findToolSecrets(call.body);
  if (findings.length === 0 && !personalData && !hooks.onRequest) return;

  await call.timeline.run("guardrails", async () => {
    if (personalData) guardPersonalData(call, personalData);
    judgeToolSecrets(call, findings);
    if (!hooks.onRequest) return;
    call.checks.body = await runHook(call, "onRequest", call.body);
    checkBody(call);
  });
}

function guardPersonalData(
  call: Writing<"checks">,
  { action, kinds }: NonNullable<Call["runtime"]["config"]["guardrails"]["personalData"]>,
): void {
  const { body, counts } = maskPersonalData(call.body, kinds, call.runtime.placeholderKey);
  if (body === call.body) return;
  call.checks.body = body;
  call.timeline.add("guardrails", { personalData: counts });
  if (action === "mask") return;
  const message = `The prompt holds personal data (${Object.keys(counts).join(", ")}), which this gateway does not send on.`;
  throw new GatewayError(400, "personal_data", message);
}

function judgeToolSecrets(call: Call, findings: ToolSecret[]): void {
  const { hooks, config, warnedToolSecrets } = call.runtime;
  const verdicts = findings.map(
    (finding) => hooks.onToolSecret?.(finding, hookCallOf(call)) ?? config.guardrails.toolSecrets,
  );
  const noted = findings.filter((_, index) => verdicts[index] !== "ignore").slice(0, MAX_NOTED_FINDINGS);
  if (noted.length > 0) call.timeline.add("guardrails", { toolSecrets: noted });

  const blocked = findings[verdicts.indexOf("block")];
  if (blocked) {
    const message = `Tool "${blocked.tool}" has a parameter that is named like a secret: ${blocked.path}. Supply it in your own code.`;
    throw new GatewayError(400, "tool_secret", message, { param: "tools" });
  }
  for (const finding of noted) {
    const id = JSON.stringify(finding);
    if (warnedToolSecrets.has(id) || warnedToolSecrets.size >= MAX_REMEMBERED_WARNINGS) continue;
    warnedToolSecrets.add(id);
    const fields = { requestId: call.id, operation: "guardrails", metadata: { ...finding } };
    call.log.write("warn", "A tool has a parameter that is named like a secret.", fields);
  }
}
