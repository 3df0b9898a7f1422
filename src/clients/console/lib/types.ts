// What the admin API answers.

import type { SpanStatus } from "../../../log/otlp/status.ts";
import type { Percentiles } from "../../../records/metrics.ts";
import type { WasteReport } from "../../../records/spending/waste.ts";
import type { UsageTotals } from "../../../records/totals.ts";

export interface Page<Row> {
  data: Row[];
  nextCursor: string | null;
}

export interface Figures extends UsageTotals {
  calls: number;
  errors: number;
  successRate: number | null;
  latency: Percentiles | null;
  timeToFirstToken: Percentiles | null;
  cacheBreaks: WasteReport | null;
}

export interface History {
  totals: Figures;
  series: (Figures & { start: number })[];
}

export interface Stats extends History {
  from: number;
  to: number;
  interval: "minute" | "hour" | "day";
  groupBy: string;
  groups: (History & { group: string | null; key?: string })[];
  moreGroups: number;
  spans: SpanStatus | null;
  backlog: { inFlight: number; records: number; bytes: number; oldestAgeMs: number | null; spooled: number | null };
}
