import { policyOf } from "../../call/runtime.ts";
import { findSummary } from "../../log/queries/find-record.ts";
import { findSession } from "../../log/queries/sessions.ts";
import { newScore, type ScoreInput, type Subject, scoreSchema } from "../../log/scores/score.ts";
import { saveScore } from "../../log/scores/store.ts";
import type { AppContext } from "../context.ts";
import { notFound } from "../errors.ts";
import { readBody } from "../json-body.ts";
import { storedId } from "../query.ts";

export async function scoreRoute(c: AppContext): Promise<Response> {
  const { runtime, callerSecret } = c.var;
  const input = await readBody(c, scoreSchema);
  const policy = policyOf(runtime);
  if (callerSecret) policy.addSecret(callerSecret);
  const score = newScore(input, await subjectOf(c, input), policy, runtime.config.guardrails.personalData?.kinds);
  return Response.json(await saveScore(runtime.journal, score), { status: 201 });
}

/** Another key's call or session is answered exactly as one that does not exist. */
async function subjectOf(c: AppContext, { requestId, sessionId }: ScoreInput): Promise<Subject> {
  const { journal } = c.var.runtime;
  const key = c.var.caller.name;
  if (requestId) {
    const call = await findSummary(journal, requestId);
    if (call?.key !== key) notFound("request", requestId);
    return { key, requestId, pipelineId: call.pipelineId, sessionId: call.sessionId, userId: call.userId };
  }
  const stored = storedId(c, sessionId as string);
  if (!(await findSession(journal, key, stored))) notFound("session", sessionId as string);
  return { key, requestId: null, pipelineId: null, sessionId: stored, userId: null };
}
