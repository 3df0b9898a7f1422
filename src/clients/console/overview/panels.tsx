import type { VNode } from "preact";
import type { ListedCall } from "../../../records/types.ts";
import { bytes, count, duration, targetOf, words } from "../lib/format.ts";
import { useResource } from "../lib/hooks.ts";
import { FAILURES, links, withQuery } from "../lib/router.ts";
import type { Page, Stats } from "../lib/types.ts";
import { Button } from "../ui/controls.tsx";
import { Ago, Outcome } from "../ui/figures.tsx";
import { Badge, Card, Facts, Table, type Tone } from "../ui/layout.tsx";
import { Empty, Loaded } from "../ui/states.tsx";

export const REFRESH_MS = 10_000;
/** Records normally reach R2 well within this. */
const LATE_MS = 300_000;
const HEALTH_TONES: Record<string, Tone> = { ok: "good", error: "bad", timeout: "bad", not_configured: "warn" };

interface Health {
  provider: string;
  status: string;
  latency: number | null;
  error: string | null;
}

export function RecentFailures({ from }: { from: string }): VNode {
  const filter = { outcome: FAILURES, from };
  const failures = useResource<Page<ListedCall>>(withQuery("/requests", { ...filter, limit: "6" }), () => REFRESH_MS);
  const cause = (call: ListedCall): VNode => (
    <a class="row-link" href={links.request(call.requestId)}>
      {words(call.failedStage ?? "unknown stage")} <span class="muted mono">{call.errorCode}</span>
    </a>
  );
  return (
    <Card title="Recent failures" aside={<a href={links.requests(filter)}>See all</a>}>
      <Loaded from={failures}>
        {({ data }) =>
          data.length === 0 ? (
            <Empty title="Nothing failed in this period" />
          ) : (
            <Table
              rows={data}
              keyOf={(call) => call.requestId}
              columns={[
                { title: "Outcome", cell: (call) => <Outcome call={call} /> },
                { title: "Failed in", class: "fill all", cell: cause },
                { title: "Model", class: "wide", cell: targetOf },
                { title: "When", class: "number muted", cell: (call) => <Ago time={call.timestamp} /> },
              ]}
            />
          )
        }
      </Loaded>
    </Card>
  );
}

/** A probe is a request to each provider, so it is made on arrival and on request, and never polled. */
export function ProviderHealth(): VNode {
  const health = useResource<{ data: Health[] }>("/providers/health");
  return (
    <Card title="Providers" aside={<Button label="Probe again" kind="bare" icon="replay" onClick={health.reload} />}>
      <Loaded from={health}>
        {({ data }) => (
          <ul class="health">
            {data.map(({ provider, status, latency, error }) => (
              <li key={provider}>
                <b>{provider}</b>
                <span class="muted">{duration(latency)}</span>
                <Badge tone={HEALTH_TONES[status]}>{status === "ok" ? "OK" : words(status)}</Badge>
                {error && <p class="muted small">{error}</p>}
              </li>
            ))}
            {data.length === 0 && (
              <li class="muted">
                <span>
                  Only the mock so far. Set a secret such as <code>OPENAI_API_KEY</code> to add a provider.
                </span>
              </li>
            )}
          </ul>
        )}
      </Loaded>
    </Card>
  );
}

export function Backlog({ backlog }: Pick<Stats, "backlog">): VNode {
  const { inFlight, records, oldestAgeMs, spooled } = backlog;
  const isBehind = spooled !== 0 || (oldestAgeMs ?? 0) > LATE_MS;
  return (
    <Card
      title="Log backlog"
      aside={<Badge tone={isBehind ? "warn" : "good"}>{isBehind ? "Behind" : "On time"}</Badge>}
    >
      <Facts
        rows={[
          ["In flight", count(inFlight)],
          ["Waiting for R2", `${count(records)} (${bytes(backlog.bytes)})`],
          ["Oldest wait", duration(oldestAgeMs)],
          ["Spooled", spooled === null ? "Unknown: R2 cannot be read" : spooled > 0 && count(spooled)],
        ]}
      />
    </Card>
  );
}

export function Spans({ spans }: { spans: NonNullable<Stats["spans"]> }): VNode {
  const { waiting, dropped, isFailing, lastError, lastErrorAt } = spans;
  const [tone, state] = isFailing
    ? (["bad", "Refusing"] as const)
    : dropped > 0
      ? (["warn", "Dropped some"] as const)
      : (["good", "Taking spans"] as const);
  return (
    <Card title="Span collector" aside={<Badge tone={tone}>{state}</Badge>}>
      <Facts
        rows={[
          ["Calls waiting", count(waiting)],
          ["Spans dropped", count(dropped)],
          ["Last refusal", lastErrorAt !== null && `${duration(Date.now() - lastErrorAt)} ago: ${lastError}`],
        ]}
      />
    </Card>
  );
}
