import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../../lib/time.ts";
import type { ExportFormat } from "../../../log/queries/export-formats.ts";
import type { Query } from "../api.ts";

const UNITS_MS: Record<string, number> = { m: MINUTE_MS, h: HOUR_MS, d: DAY_MS };

export interface Wanted {
  stream: string;
  format: ExportFormat;
  gzip: boolean;
  limit?: number;
  filters: Query;
}

/** An export and how far it has got: all that is needed to go on with it. */
export interface Job {
  wanted: Wanted;
  startedAt: number;
  /** The gateway's name for this export, once it has begun. */
  cursor?: string;
  rows: number;
  lastRowHash?: string;
  /** What has been written. */
  bytes: number;
  /** The same before compression, and its CRC-32, for gzip's trailer. */
  plainBytes: number;
  crc: number;
}

export function newJob(wanted: Wanted): Job {
  return { wanted, startedAt: Date.now(), rows: 0, bytes: 0, plainBytes: 0, crc: 0 };
}

/** Asks for the rows after the first `skip`. */
export function queryFrom({ wanted, startedAt, cursor }: Job, skip: number): Query {
  // An age would mean a later time on every try, and so other rows.
  const filters = wanted.filters.map(([name, value]): Query[number] => {
    const [, amount, unit] = (["from", "to"].includes(name) && /^(\d{1,4})([mhd])$/.exec(value.trim())) || [];
    return [
      name,
      unit ? new Date(Math.max(0, startedAt - Number(amount) * (UNITS_MS[unit] as number))).toISOString() : value,
    ];
  });
  const parameters = {
    stream: wanted.stream,
    format: wanted.format === "json" ? "jsonl" : wanted.format,
    // Always, because gzip's trailer proves that a download is whole even if its connection ends as if all were well.
    gzip: "true",
    limit: wanted.limit === undefined ? "" : String(wanted.limit - skip),
    cursor: cursor ?? "",
    skip: String(skip),
  };
  return [...filters, ...Object.entries(parameters)];
}
