import { Buffer } from "node:buffer";
import type OpenAI from "openai";
import { asNumber, asObject, asObjects, asString, type JsonObject } from "../../../lib/json.ts";

export function logprobsOf(candidate: JsonObject): OpenAI.ChatCompletion.Choice.Logprobs | null {
  const { chosenCandidates, topCandidates } = asObject(candidate.logprobsResult);
  const alternatives = asObjects(topCandidates);
  const content = asObjects(chosenCandidates).map((chosen, position) => ({
    ...toLogprob(chosen),
    top_logprobs: asObjects(alternatives[position]?.candidates).map(toLogprob),
  }));
  return content.length > 0 ? { content, refusal: null } : null;
}

function toLogprob(fields: JsonObject): OpenAI.ChatCompletionTokenLogprob.TopLogprob {
  const token = asString(fields.token) ?? "";
  // Google's JSON leaves out a value of 0.
  return { token, logprob: asNumber(fields.logProbability) ?? 0, bytes: [...Buffer.from(token)] };
}
