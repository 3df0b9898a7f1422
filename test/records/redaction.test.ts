import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ChunkCapture } from "../../src/records/chunk-capture.ts";
import { redactChunks } from "../../src/records/redaction/chunks.ts";
import { SensitiveNames } from "../../src/records/redaction/field-names.ts";
import { redact } from "../../src/records/redaction/redact.ts";
import { SecretScanner } from "../../src/records/redaction/scanner.ts";
import { MASK } from "../../src/records/redaction/spans.ts";
import { cutAt, cuts } from "../support/pieces.ts";
import { expectSameStructure, jsonOf } from "./samples/documents.ts";
import { FORMS, leaks, readSamples } from "./samples/samples.ts";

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
  });

  test.each([
    [{ credentials: { user: "ann", db: tail } }, { credentials: { user: "ann", db: MASK } }],
    [
      { apiKeys: [tail], password: 123456 },
      { apiKeys: [MASK], password: MASK },
    ],
    [
      { name: "DB_PASSWORD", value: "swordfish" },
      { name: "DB_PASSWORD", value: MASK },
    ],
    [{ patientId: { url: "https://x.test", visits: [7] } }, { patientId: { url: MASK, visits: [MASK] } }],
    [
      { [`sk-${tail}`]: 1, [`ghp_${tail}`]: 2 },
      { [MASK]: 1, [`${MASK} 2`]: 2 },
    ],
    [
      { cookie: "^1.0.2", credentials: "include" },
      { cookie: "^1.0.2", credentials: "include" },
    ],
  ])("%j is judged alike as fields and as JSON in a string", (value, masked) => {
    expect(redact(value, rules)).toEqual(masked);
    expect(scanner.mask(JSON.stringify(value))).toBe(JSON.stringify(masked));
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
      "https://x.test/a?key=a1b2c3d4&page=2&access_token=def",
      "https://x.test/a?key=[REDACTED]&page=2&access_token=[REDACTED]",
    ],
    [`https://x.test/?q=${encodeURIComponent(SECRET)}`, "https://x.test/?q=[REDACTED]"],
    ["DB_PASSWORD=swordfish\nPORT=1", "DB_PASSWORD=[REDACTED]\nPORT=1"],
    ['api_key: str = "abc"; password := `abc`', 'api_key: str = "[REDACTED]"; password := `[REDACTED]`'],
    ["'password' => 'abc', spring.api.key=swordfish", "'password' => '[REDACTED]', spring.api.key=[REDACTED]"],
    ["Cookie: theme=dark; sid=abc\nHost: x", "Cookie: [REDACTED]\nHost: x"],
    ["A_PASSWORD=$ecr3t!pw B_PASSWORD=p4ss(word", "A_PASSWORD=[REDACTED] B_PASSWORD=[REDACTED]"],
    ["credentials: password=horse", "credentials: password=[REDACTED]"],
    ["my password: hunter2", "my password: [REDACTED]"],
    ["api_key = 'abc def'", "api_key = '[REDACTED]'"],
    ['{"password": "a\\"b", "id": 1234567890123456789}', '{"password": "[REDACTED]", "id": 1234567890123456789}'],
    ['1\t{"pin": 1234,\n2\t"password": 123456}', '1\t{"pin": "[REDACTED]",\n2\t"password": "[REDACTED]"}'],
    ['print("Enter token:")\nAPI_KEY = "a1b2c3d4"', 'print("Enter token:")\nAPI_KEY = "[REDACTED]"'],
    ['Got {"env":"A=1\\nDB_PASS=\\u00e9t\\u00e92031\\nB=2"} back', 'Got {"env":"A=1\\nDB_PASS=[REDACTED]\\nB=2"} back'],
    ['Patient ID: 4711, patient_id="p"', 'Patient ID: [REDACTED], patient_id="[REDACTED]"'],
    ['{"password":"cut sho', '{"password":"[REDACTED]'],
    ["-----BEGIN RSA PRIVATE KEY-----\nabc\n-----END ", "-----BEGIN RSA PRIVATE KEY-----\n[REDACTED]\n-----END "],
  ])("%s is masked", (text, masked) => expect(scanner.mask(text)).toBe(masked));

  test.each(Object.entries(FORMS))("ordinary secrets are masked to their end in the form: %s", (_name, form) => {
    const leaking = readSamples("secrets").filter((sample) => leaks(sample, scanner.mask(form(sample.text))));
    expect(leaking.map((sample) => sample.text)).toEqual([]);
  });

  test.each(Object.entries(FORMS))("what only sounds like a secret is left alone in the form: %s", (_name, form) => {
    const texts = readSamples("harmless").map((sample) => form(sample.text));
    expect(texts.map((text) => scanner.mask(text))).toEqual(texts);
  });

  test("a long text that comes again is masked alike, also by a scanner that knows one more secret", () => {
    const text = `${"word ".repeat(400)}password=hunter22 issued-token`;
    expect([text, text].map((one) => scanner.mask(one).slice(-32))).toEqual(
      Array(2).fill("password=[REDACTED] issued-token"),
    );
    expect(scanner.with("issued-token").mask(text)).toMatch(/password=\[REDACTED\] \[REDACTED\]$/);
    expect(scanner.mask(text.replace("hunter22", "$PASSWRD"))).not.toContain(MASK);
  });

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
    ...["pwd=x;", "curl ", "db:5432:a:b:", "a,password\n", "<password>", '{"a":', "[", "密码"],
  ])("a million characters of %j are scanned", (unit) => {
    const text = `${SECRET} token: ${unit.repeat(1_000_000 / unit.length)}`;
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

  test("a password in JSON text is masked at any depth of escaping, and nothing else is", async () => {
    const password = fc.stringMatching(/^[A-Z][a-z]{4}\d\d[a-z"\\ !#&;,']{0,4}\d$/);
    await fc.assert(
      fc.property(password, fc.integer({ min: 1, max: 3 }), (password, depth) => {
        let text: unknown = { before: 1, password, after: "x" };
        for (let level = 0; level < depth; level++) text = JSON.stringify(text);
        let masked: unknown = scanner.mask(text as string);
        for (let level = 0; level < depth; level++) masked = JSON.parse(masked as string);
        expect(masked).toEqual({ before: 1, password: "[REDACTED]", after: "x" });
      }),
      { numRuns: 300 },
    );
  });

  test("masking never changes the structure of JSON, however it is laid out, nested or surrounded", async () => {
    const texts = [...readSamples("secrets"), ...readSamples("harmless")].map((sample) => sample.text);
    const documents = jsonOf([...texts, SECRET], ["password", "token", "secrets", "patientId", "name", "value"]);
    let changed = 0;
    await fc.assert(
      fc.property(documents, fc.constantFrom(0, 2), fc.constantFrom("", "Result: "), (document, indent, lead) => {
        const text = JSON.stringify(document, null, indent);
        const masked = scanner.mask(lead + text).slice(lead.length);
        if (masked !== text) changed++;
        expectSameStructure(JSON.parse(masked), document);
        expectSameStructure(redact(document, rules), document);
      }),
      { numRuns: 1000 },
    );
    expect(changed).toBeGreaterThan(300);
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
