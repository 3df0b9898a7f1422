import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { contextOf } from "../../../records/conversations/context.ts";
import { explainBreak, RELATIONS } from "../../../records/conversations/explain.ts";
import type { CallRecord } from "../../../records/types.ts";
import { Context } from "../conversation/context.tsx";
import { Difference } from "../conversation/difference.tsx";
import { words } from "../lib/format.ts";
import { links } from "../lib/router.ts";
import { Icon } from "../ui/icon.tsx";
import { Badge } from "../ui/layout.tsx";

/** Where a call stands in its conversation. */
export function Place({ record }: { record: CallRecord }): VNode | null {
  const { conversation, requestId, key } = record;
  if (!conversation) return null;
  const { id, turn, previous, agent, relation } = conversation;
  const sessionId = record.parentSessionId ?? record.sessionId;
  return (
    <nav class="row figures" aria-label="Place in its conversation">
      <span>
        <b>Turn {turn}</b> of{" "}
        <a href={links.conversation(id, requestId)}>{agent === null ? "its conversation" : `sub-agent ${agent}`}</a>
      </span>
      {RELATIONS[relation] && (
        <span title={RELATIONS[relation]}>
          <Badge tone="busy">{words(relation)}</Badge>
        </span>
      )}
      {previous && <a href={links.request(previous)}>The turn before</a>}
      {sessionId && <a href={links.session(sessionId, key, requestId)}>See it in its session</a>}
    </nav>
  );
}

export function CacheBreak({ record }: { record: CallRecord }): VNode | null {
  const { cacheBreak } = record;
  if (!cacheBreak) return null;
  return (
    <section class="notice cause warn" aria-label="Cache break">
      <Icon name="alert" />
      <div>
        <h2>This turn broke the prompt cache</h2>
        <p class="prose">{explainBreak(cacheBreak, record)}</p>
        {cacheBreak.path && <Difference record={record} />}
      </div>
    </section>
  );
}

export function ContextTab({ record }: { record: CallRecord }): VNode {
  return <Context context={useMemo(() => contextOf(record), [record])} />;
}
