import { onTestFinished } from "vitest";
import type { Span } from "../../src/log/otlp/spans.ts";
import { json, type Received, type Script, ScriptedProvider } from "./provider.ts";

export interface ReadSpan extends Span {
  /** The attributes by name, each in its OTLP wrapper. */
  values: Record<string, Span["attributes"][number]["value"] | undefined>;
}

export function spansIn({ body }: Received): ReadSpan[] {
  const resources = body.resourceSpans as { scopeSpans: { spans: Span[] }[] }[];
  return resources
    .flatMap(({ scopeSpans }) => scopeSpans.flatMap(({ spans }) => spans))
    .map((span) => ({ ...span, values: Object.fromEntries(span.attributes.map(({ key, value }) => [key, value])) }));
}

/** An OpenTelemetry collector on loopback, for the running test. */
export class Collector extends ScriptedProvider {
  /** The spans of the requests that `accept` has answered. */
  readonly spans: ReadSpan[] = [];

  readonly accept: Script = (response, request) => {
    this.spans.push(...spansIn(request));
    return json({})(response, request);
  };

  static async open(): Promise<Collector> {
    const collector = await new Collector().start();
    collector.answer(collector.accept);
    onTestFinished(() => collector.stop());
    return collector;
  }

  get endpoint(): string {
    return `${this.url}/v1/traces`;
  }

  get requestIds(): string[] {
    return this.spans.flatMap(({ values }) => values["waybill.request_id"]?.stringValue ?? []);
  }

  spanOf(requestId: string): ReadSpan {
    return this.spans.find(({ values }) => values["waybill.request_id"]?.stringValue === requestId) as ReadSpan;
  }
}
