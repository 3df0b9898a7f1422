// The playground's conversation. It lives outside the page, so that a look at a record does not lose it.
import { useLayoutEffect, useState } from "preact/hooks";
import { KEY_CHANGED } from "../lib/api.ts";
import { base64Of } from "../lib/files.ts";
import { newRun, type Run, stream } from "./run.ts";

export interface Turn {
  text: string;
  images: File[];
  /** The user's message, as it is sent. */
  message: object;
  /** One for each model. */
  runs: Run[];
}

/** The form's fields, as typed. `second` is empty unless two models are compared. */
export type Settings = Record<"first" | "second" | "system" | "temperature" | "limit" | "effort", string>;

const USUAL: Settings = { first: "mock/think", second: "", system: "", temperature: "", limit: "", effort: "" };

export const chat = { turns: [] as Turn[], settings: USUAL };
let controller = new AbortController();
let redraw = (): void => undefined;

addEventListener(KEY_CHANGED, () => {
  clear();
  chat.settings = USUAL;
});

export function useChat(): void {
  const [, setVersion] = useState(0);
  useLayoutEffect(() => {
    redraw = () => setVersion((version) => version + 1);
    return () => {
      redraw = () => undefined;
    };
  }, []);
}

export function stop(): void {
  controller.abort();
}

export function clear(): void {
  stop();
  chat.turns = [];
  redraw();
}

/** Each model sees its own earlier answers. A turn that it did not answer is left out. */
function historyOf(column: number): object[] {
  return chat.turns.flatMap(({ message, runs }) => {
    const run = runs[column] ?? runs[0];
    return run?.text ? [message, { role: "assistant", content: run.text }] : [];
  });
}

export async function ask(text: string, images: File[], settings: Settings): Promise<void> {
  const pictures = await Promise.all(
    images.map(async (file) => ({
      type: "image_url",
      image_url: { url: `data:${file.type};base64,${await base64Of(file)}` },
    })),
  );
  const content = pictures.length > 0 ? [...(text ? [{ type: "text", text }] : []), ...pictures] : text;
  const message = { role: "user", content };
  const { first, second, system, temperature, limit, effort } = settings;
  const runs = [first, second].filter(Boolean).map(newRun);
  controller = new AbortController();
  for (const [column, run] of runs.entries()) {
    const request = {
      messages: [...(system ? [{ role: "system", content: system }] : []), ...historyOf(column), message],
      ...(temperature && { temperature: Number(temperature) }),
      ...(limit && { max_completion_tokens: Number(limit) }),
      ...(effort && { reasoning_effort: effort }),
    };
    void stream(run, request, controller.signal, () => redraw());
  }
  chat.settings = settings;
  chat.turns = [...chat.turns, { text, images, message, runs }];
  redraw();
}
