import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ChunkCapture } from "../../src/records/chunk-capture.ts";
import { redactChunks } from "../../src/records/redaction/chunks.ts";
import { SensitiveNames } from "../../src/records/redaction/field-names.ts";
import { redact } from "../../src/records/redaction/redact.ts";
import { SecretScanner } from "../../src/records/redaction/scanner.ts";
import { cutAt, cuts } from "../support/pieces.ts";

const SECRET = "correct/horse+battery";
const names = new SensitiveNames(["patientId"]);
const scanner = new SecretScanner([SECRET], names);
const rules = { scanner, maxLength: 100_000 };
const tail = "a1B2c3D4".repeat(5);

describe("field names", () => {
  test.each([
    ...["accessToken", "x-api-key", "OPENAI_API_KEY", "openaiAPIKey", "apikey", "refresh_token", "token", "password2"],
    ...["client_secret", "Authorization", "Set-Cookie", "privateKey", "AWS_SECRET_ACCESS_KEY", "PATIENT_ID"],
  ])("%s is sensitive", (name) => expect(names.has(name)).toBe(true));

  test.each([
    ...["max_tokens", "prompt_tokens", "tokenizer", "foreignKey", "key", "keyboard", "token_count", "eos_token"],
    ...["nextPageToken", "secretary", "author", "prompt_cache_key", "patient"],
  ])("%s is not", (name) => expect(names.has(name)).toBe(false));

  test("a schema's properties and a model's logprob tokens are not secrets", () => {
    const harmless = {
      properties: { password: { type: "string" } },
      content: [{ token: "Hi", logprob: -1 }],
      apiKey: null,
    };
    expect(redact(harmless, rules)).toBe(harmless);
    expect(redact({ credentials: { user: "a" }, token: 7 }, rules)).toEqual({
      credentials: "[REDACTED]",
      token: "[REDACTED]",
    });
  });
});

describe("text", () => {
  test.each([
    [`use sk-proj-${tail}.`, "use [REDACTED]."],
    [`line\\nsk-ant-${tail}`, "line\\n[REDACTED]"],
    [`ghp_${tail} AIza${tail} gsk_${tail}`, "[REDACTED] [REDACTED] [REDACTED]"],
    [`AKIA${"A1".repeat(8)}`, "[REDACTED]"],
    [`eyJ${tail}.eyJ${tail}.${tail}`, "[REDACTED]"],
    [`-H "X: Bearer ${tail}"`, '-H "X: Bearer [REDACTED]"'],
    ["postgres://app:hunter2@db/main", "postgres://app:[REDACTED]@db/main"],
    [
      "https://x.test/a?key=abc&page=2&access_token=def",
      "https://x.test/a?key=[REDACTED]&page=2&access_token=[REDACTED]",
    ],
    [`https://x.test/?q=${encodeURIComponent(SECRET)}`, "https://x.test/?q=[REDACTED]"],
    ["DB_PASSWORD=swordfish\nPORT=1", "DB_PASSWORD=[REDACTED]\nPORT=1"],
    ['api_key: str = "abc"; password := `abc`', 'api_key: str = "[REDACTED]"; password := `[REDACTED]`'],
    ["'password' => 'abc', spring.api.key=abc", "'password' => '[REDACTED]', spring.api.key=[REDACTED]"],
    ["Cookie: theme=dark; sid=abc\nHost: x", "Cookie: [REDACTED]\nHost: x"],
    ["A_PASSWORD=$ecr3t!pw B_PASSWORD=p4ss(word", "A_PASSWORD=[REDACTED] B_PASSWORD=[REDACTED]"],
    ["credentials: password=horse", "credentials: password=[REDACTED]"],
    ["my password: hunter2", "my password: [REDACTED]"],
    ["api_key = 'abc def'", "api_key = '[REDACTED]'"],
    ['{"password": "a\\"b", "id": 1234567890123456789}', '{"password": "[REDACTED]", "id": 1234567890123456789}'],
    ['{"secret":{"a":["}"]},"pin_token":1234}', '{"secret":"[REDACTED]","pin_token":"[REDACTED]"}'],
    ['{"password":"cut sho', '{"password":"[REDACTED]'],
    ["-----BEGIN RSA PRIVATE KEY-----\nabc\n-----END", "-----BEGIN RSA PRIVATE KEY-----[REDACTED]-----END"],
  ])("%s is masked", (text, masked) => expect(scanner.mask(text)).toBe(masked));

  test.each([
    "a task-oriented-dialogue-system, risk-assessment-framework-v2",
    "the bearer responsibilities of Basic internationalization",
    "function login(password: string, token = getToken()) { if (token == null) return; }",
    '{"max_tokens": 5, "password": {"type": "string"}, "token": null}',
    "export API_KEY=$API_KEY",
    "tokens.map(token => token.text), Client(api_key=os.getenv(NAME))",
  ])("%s is left alone", (text) => expect(scanner.mask(text)).toBe(text));

  test("a cut says how much is missing, and splits neither a character nor a secret", () => {
    const cut = (text: string): unknown => redact(text, { scanner, maxLength: 5 });
    expect(cut("abcdefgh")).toBe("abcde…[truncated 3 characters]");
    expect(cut("abcd🎉")).toBe("abcd…[truncated 2 characters]");
    expect(cut(`ab${SECRET}cd`)).toBe("ab[REDACTED]…[truncated 2 characters]");
  });

  // With quadratic behaviour, none of these would finish.
  test.each([
    "sk-",
    "eyJ",
    "a:",
    "token:",
    'token:"',
    "token=",
    "token=(",
    '"token":{',
    '"token":',
    "://a:",
    "\\",
    " ",
    "A",
    "-----BEGIN PRIVATE KEY-----",
  ])("two million characters of %j are scanned", (unit) => {
    const text = `${SECRET} token: ${unit.repeat(2_000_000 / unit.length)}`;
    expect(scanner.mask(text).slice(0, 11)).toBe("[REDACTED] ");
  });
});

describe("properties", () => {
  const noise = fc.string({ unit: "binary", maxLength: 30 });

  test("a known secret survives nowhere in any value, and the original is untouched", async () => {
    const leaf = fc.tuple(noise, noise).map(([before, after]) => before + SECRET + after);
    const { value } = fc.letrec((self) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        leaf,
        fc.jsonValue(),
        fc.array(self("value")),
        fc.dictionary(fc.oneof(leaf, noise), self("value")),
      ),
    }));
    await fc.assert(
      fc.property(value, fc.integer({ min: 1, max: 80 }), (original, maxLength) => {
        const before = JSON.stringify(original);
        expect(JSON.stringify(redact(original, { scanner, maxLength }))).not.toContain(SECRET.slice(0, 7));
        expect(JSON.stringify(original)).toBe(before);
      }),
    );
  });

  test("a sensitive field in JSON text is masked at any depth of escaping, and the text stays JSON", async () => {
    const value = fc.oneof(
      fc.string({ minLength: 1 }),
      fc.integer(),
      fc.array(fc.string()),
      fc.record({ a: fc.string() }),
    );
    await fc.assert(
      fc.property(value, fc.integer({ min: 1, max: 3 }), (password, depth) => {
        let text: unknown = { before: 1, password, after: "x" };
        for (let level = 0; level < depth; level++) text = JSON.stringify(text);
        let masked: unknown = scanner.mask(text as string);
        for (let level = 0; level < depth; level++) masked = JSON.parse(masked as string);
        expect(masked).toEqual({ before: 1, password: "[REDACTED]", after: "x" });
      }),
      { numRuns: 500 },
    );
  });

  test("chunks read as the redacted whole, wherever the text was cut", async () => {
    const text = `Use ${SECRET} or sk-${tail}, with {"password": "hunter2"}. Done.`;
    await fc.assert(
      fc.property(cuts, (places) => {
        const chunks = cutAt(text, places).map((content) =>
          JSON.stringify({ choices: [{ index: 0, delta: { content } }] }),
        );
        const joined = redactChunks(chunks, rules).map((data) => JSON.parse(data).choices[0].delta.content);
        expect(joined.join("")).toBe('Use [REDACTED] or [REDACTED], with {"password": "[REDACTED]"}. Done.');
      }),
      { numRuns: 300 },
    );
  });

  test("a capture keeps its first and last chunks, in order and once each", async () => {
    await fc.assert(
      fc.property(fc.nat(2600), fc.constantFrom(1, 300, 100_000), fc.boolean(), (count, size, keepHead) => {
        const capture = new ChunkCapture("provider", 1, keepHead);
        const data = "x".repeat(size);
        for (let index = 0; index < count; index++) capture.add({ data }, 0);
        const kept = capture
          .runs()
          .flatMap(({ chunks, from, to }) => chunks.slice(from, to).map((chunk) => chunk.index));
        expect(kept).toEqual([...new Set(kept)].sort((a, b) => a - b));
        expect(kept.at(-1)).toBe(count === 0 ? undefined : count - 1);
        if (keepHead && count > 0) expect(kept[0]).toBe(0);
        expect(kept.length * size).toBeLessThanOrEqual(768 * 1024);
      }),
    );
  });
});
