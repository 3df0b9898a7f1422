import type { AnswerContext, StreamWriter } from "../../adapter.ts";
import type { SseEvent } from "../../sse.ts";
import { toSse } from "../events.ts";
import { ResponseBuilder } from "./response-builder.ts";

export function createResponsesStreamWriter(context: AnswerContext): StreamWriter {
  const events: SseEvent[] = [];
  let sequence = 0;
  const builder = new ResponseBuilder(context, false, (event) => {
    events.push(toSse({ ...event, sequence_number: sequence++ }));
  });
  return {
    write(chunk) {
      builder.add(chunk);
      return events.splice(0);
    },
    end() {
      builder.end();
      return events.splice(0);
    },
  };
}
