import { describe, expect, test, vi } from "vitest";
import { sharedGateway } from "../../support/fixture.ts";
import { GATEWAY_KEY } from "../../support/gateway.ts";
import type { Script } from "../../support/provider.ts";
import { strictAnthropic } from "../../support/strict-anthropic.ts";
import { strictChat } from "../../support/strict-chat.ts";
import { strictGemini } from "../../support/strict-gemini.ts";
import { keepingResponses } from "../../support/strict-responses.ts";
import { LOOPS } from "./loops.ts";

const { gateway, provider } = sharedGateway((url) => {
  const local = { baseUrl: `${url}/v1`, apiKey: "frameworks-key" };
  return {
    providers: { anthropic: local, gemini: local, deepseek: local, openai: { ...local, protocol: "openai-responses" } },
  };
});

const UPSTREAMS: [model: string, script: Script][] = [
  ["deepseek/deepseek-v4-pro", strictChat("deepseek")],
  ["openai/gpt-5", keepingResponses()],
  ["anthropic/claude-sonnet-4-5", strictAnthropic],
  ["gemini/gemini-3-flash-preview", strictGemini],
];

for (const [framework, loop] of Object.entries(LOOPS)) {
  describe.each(["chat", "responses"] as const)(`${framework}, speaking %s`, (api) => {
    test.each(UPSTREAMS)("runs a streamed tool loop on %s, and the session has it", async (model, script) => {
      provider.answer(script);
      const sessionId = `${framework}-${api}-${model}`.replace(/\W/g, "-");
      const weather = vi.fn(async ({ city }: { city: string }) => `Sunny in ${city}`);
      const connection = { baseURL: `${gateway.url}/v1`, apiKey: GATEWAY_KEY, headers: { "x-session-id": sessionId } };

      expect(await loop({ ...connection, api, model, weather })).toBe("Done.");
      expect(weather.mock.calls.map(([{ city }]) => city).sort()).toEqual(["Lima", "Oslo"]);
      expect(provider.last.text).toMatch(/Sunny in Oslo.*Sunny in Lima/);

      await expect.poll(async () => (await gateway.session(sessionId)).recent.length).toBe(2);
      const { recent } = await gateway.session(sessionId);
      expect(await Promise.all(recent.map(({ requestId }) => gateway.record(requestId)))).toMatchObject([
        { outcome: "success", operation: "streamChat", toolCallNames: [] },
        { outcome: "success", operation: "streamChat", toolCallNames: expect.arrayContaining(["weather"]) },
      ]);
      expect((await gateway.record(recent[0]?.requestId)).conversation).toMatchObject({ turn: 2 });
    });
  });
}
