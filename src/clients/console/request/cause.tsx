import type { VNode } from "preact";
import { asObject } from "../../../lib/json.ts";
import type { CallRecord } from "../../../records/types.ts";
import { plural, words } from "../lib/format.ts";
import { Icon } from "../ui/icon.tsx";
import { Code, Fold } from "../ui/text.tsx";

function headlineOf({ outcome, failedStage, attempts }: CallRecord): string {
  const what = outcome === "aborted" ? "The caller hung up" : outcome === "abandoned" ? "Abandoned" : "Failed";
  const where = failedStage ? ` in ${words(failedStage).toLowerCase()}` : "";
  return what + where + (attempts.length > 1 ? `, after ${plural(attempts.length, "attempt")}` : "");
}

/** Why a call did not succeed: the first thing on its page. */
export function Cause({ record }: { record: CallRecord }): VNode {
  const { error, errorCode, stages, failedStage, debugInfo, outcome } = record;
  const { providerStatus, providerHeaders, providerBody, providerText } = asObject(debugInfo?.errors);
  // The summary outlives the error's own stream.
  const message = error?.message ?? stages.find(({ stage }) => stage === failedStage)?.error;
  const body = providerBody ?? providerText;
  return (
    <section class={`notice cause ${outcome === "error" ? "bad" : "warn"}`} aria-label="Cause">
      <Icon name="alert" />
      <div>
        <div class="row">
          <h2>{headlineOf(record)}</h2>
          {errorCode && <code>{errorCode}</code>}
        </div>
        <p class="prose">{message}</p>
        <div class="evidence">
          {Boolean(body) && (
            <Fold summary="The provider's answer">
              <Code value={{ status: providerStatus, headers: providerHeaders, body }} />
            </Fold>
          )}
          {error?.stack && (
            <Fold summary="Stack">
              <Code value={error.stack} />
            </Fold>
          )}
        </div>
      </div>
    </section>
  );
}
