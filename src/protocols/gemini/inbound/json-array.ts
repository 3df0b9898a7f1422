import type { JsonFraming } from "../../adapter.ts";
import { SseParser } from "../../sse.ts";

/** Without `alt=sse`, a stream is one JSON array, sent an item at a time. */
export function asJsonArray(): JsonFraming {
  const parser = new SseParser();
  let count = 0;
  return {
    push(events) {
      const items = parser.push(events).map(({ data }) => (count++ === 0 ? "[" : ",\r\n") + data);
      // A keep-alive has to reach the connection too, or a caller that has gone is not noticed.
      return items.join("") || "\n";
    },
    end: () => (count === 0 ? "[]" : "]"),
  };
}
