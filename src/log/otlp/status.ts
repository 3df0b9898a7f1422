/** How the collector has been taking spans. */
export interface SpanStatus {
  /** Calls whose spans have not been sent yet, counted up to a bound. */
  waiting: number;
  dropped: number;
  /** Whether the last batch failed, and is being retried. */
  isFailing: boolean;
  lastError: string | null;
  lastErrorAt: number | null;
}
