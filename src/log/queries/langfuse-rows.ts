// Records under the field names of Langfuse's blob storage export: `observations_v2` for calls, and `scores`.

import { asObject, asObjects, asString, type JsonObject } from "../../lib/json.ts";
import { chatSettingsOf, toolsOf } from "../../records/conversations/gemini.ts";
import { answerOf } from "../../records/conversations/read.ts";
import type { RecordedError, Score, Summary, Usage } from "../../records/types.ts";
import type { Content } from "../otlp/content.ts";
import { parentSpanIdOf, spanIdOf, spanNameOf, traceIdOf } from "../otlp/identity.ts";

const PROJECT = { project_id: "waybill", environment: "default" };
const PARAMETERS = [
  ...["temperature", "top_p", "top_k", "max_tokens", "max_completion_tokens", "max_output_tokens", "n", "seed"],
  ...["frequency_penalty", "presence_penalty", "reasoning_effort", "service_tier", "dimensions"],
];

/** A line of any stream of calls. Each holds its own choice of the parts. */
export type CallLine = Summary & Content & { error?: RecordedError | null };

function timeOf(milliseconds: number): string {
  return new Date(milliseconds).toISOString().replace("T", " ").replace("Z", "000");
}

function jsonOf(value: unknown): string {
  return value === null || value === undefined ? "" : JSON.stringify(value);
}

function known(fields: JsonObject): JsonObject {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== null && value !== undefined));
}

export function observationRow(call: CallLine): JsonObject {
  const { timestamp, duration, timeToFirstToken, cost } = call;
  const [request, response] = [call.request, call.response].map((part) => asObject(part).body);
  const settings = { ...asObject(request), ...chatSettingsOf(request) };
  const parameters = known(Object.fromEntries(PARAMETERS.map((name) => [name, settings[name]])));
  const toolCalls = answerOf(response).flatMap(({ parts }) => parts.filter((part) => part.kind === "call"));
  const tools = asObjects(toolsOf(request)).map((tool) => asObject(tool.function ?? tool.custom ?? tool));
  const after = (milliseconds: number | null): string | null =>
    milliseconds === null ? null : timeOf(timestamp + milliseconds);
  const { requestId, key, provider, requestedModel, outcome, status, usage } = call;
  return {
    id: spanIdOf(requestId),
    trace_id: traceIdOf(call.pipelineId),
    ...PROJECT,
    type: "GENERATION",
    parent_observation_id: parentSpanIdOf(call) ?? "",
    start_time: timeOf(timestamp),
    end_time: after(duration),
    name: spanNameOf(call),
    metadata: {
      ...call.metadata,
      waybill: { requestId, key, provider, requestedModel, outcome, status, usageEstimated: usage?.estimated ?? null },
    },
    level: call.success ? "DEFAULT" : outcome === "aborted" ? "WARNING" : "ERROR",
    status_message: call.error?.message ?? call.stages?.find(({ error }) => error)?.error ?? "",
    version: "",
    input: jsonOf(request),
    output: jsonOf(response),
    provided_model_name: call.model ?? requestedModel ?? "",
    model_parameters: request ? jsonOf(parameters) : "",
    usage_details: usage ? usageDetails(usage) : {},
    cost_details: known({ input: cost?.input, output: cost?.output, total: cost?.total }),
    completion_start_time: after(timeToFirstToken),
    prompt_name: call.prompt?.name ?? "",
    prompt_version: call.prompt?.version ?? null,
    total_cost: cost?.total ?? null,
    latency: duration && duration / 1000,
    time_to_first_token: timeToFirstToken && timeToFirstToken / 1000,
    model_id: "",
    created_at: timeOf(timestamp),
    updated_at: after(duration ?? 0),
    prompt_id: "",
    tool_calls: toolCalls.map(({ id, name, input }) =>
      jsonOf({ id, name, arguments: asString(input) ?? jsonOf(input) }),
    ),
    tool_call_names: call.toolCallNames,
    tool_definitions: Object.fromEntries(tools.map((tool) => [asString(tool.name ?? tool.type) ?? "", jsonOf(tool)])),
    usage_pricing_tier_id: null,
    usage_pricing_tier_name: cost?.tier ?? null,
    input_price: null,
    output_price: null,
    total_price: null,
    user_id: call.userId ?? "",
    session_id: call.sessionId ?? "",
    trace_name: "",
    tags: call.tags,
    release: "",
    bookmarked: false,
    public: false,
  };
}

/** Langfuse counts each token under one name only, where Waybill's `input` and `output` include their details. */
function usageDetails({ input, output, cacheRead, cacheWrite, reasoning }: Usage): JsonObject {
  return known({
    input: input - cacheRead - cacheWrite,
    input_cached_tokens: cacheRead || null,
    input_cache_creation: cacheWrite || null,
    output: output - reasoning,
    output_reasoning_tokens: reasoning || null,
    total: input + output,
  });
}

export function scoreRow(score: Score): JsonObject {
  const time = timeOf(score.timestamp);
  return {
    id: score.id,
    timestamp: time,
    ...PROJECT,
    trace_id: score.pipelineId && traceIdOf(score.pipelineId),
    observation_id: score.requestId && spanIdOf(score.requestId),
    session_id: score.requestId ? null : score.sessionId,
    dataset_run_id: null,
    name: score.name,
    value: score.value,
    source: "API",
    comment: score.comment,
    data_type: score.dataType.toUpperCase(),
    string_value: score.stringValue,
    created_at: time,
    updated_at: time,
  };
}
