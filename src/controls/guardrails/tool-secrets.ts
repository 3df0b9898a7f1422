import { asObject, asObjects, asString, isObject, type JsonObject } from "../../lib/json.ts";
import { toolsOf } from "../../records/conversations/gemini.ts";
import { SensitiveNames } from "../../records/redaction/field-names.ts";

/** A parameter that asks the model for something named like a secret. The model can only know one from the prompt. */
export interface ToolSecret {
  tool: string;
  /** Such as `auth.headers[].apiKey`. A `*` is any property. */
  path: string;
}

const NAMES = new SensitiveNames();
const MAX_PATH_LENGTH = 300;
/** Keywords whose schemas describe the same value, an item of it, or any property of it. */
const STEPS: [keywords: string[], step: string][] = [
  [["anyOf", "oneOf", "allOf", "then", "else"], ""],
  [["items", "prefixItems", "additionalItems", "unevaluatedItems", "contains"], "[]"],
  [["additionalProperties", "unevaluatedProperties"], ".*"],
];

/** Scans the tools of a request in any of the callers' protocols. */
export function findToolSecrets(body: JsonObject): ToolSecret[] {
  const declared = asObjects([...toolsOf(body), ...asObjects(body.functions)]).flatMap((tool) => [
    tool,
    ...asObjects(tool.tools),
  ]);
  // Wherever a schema stands, some protocol reads it from there.
  const definitions = declared.flatMap((declaration) => [declaration, asObject(declaration.function)]);
  return definitions.flatMap(({ name, parameters, input_schema, parametersJsonSchema, parameters_json_schema }) => {
    const tool = (asString(name) ?? "").slice(0, 128);
    return [parameters, input_schema, parametersJsonSchema, parameters_json_schema]
      .filter(isObject)
      .flatMap(secretPathsIn)
      .map((path) => ({ tool, path }));
  });
}

/** Each schema is visited once, at its shortest path, so cycles and heavily shared references cost nothing extra. */
function secretPathsIn(root: JsonObject): string[] {
  const found = new Set<string>();
  const defined = [root.$defs, root.definitions].flatMap((definitions) =>
    asObjects(Object.values(asObject(definitions))),
  );
  const anchors = new Map(defined.map((schema) => [schema.$anchor ? `#${schema.$anchor}` : schema.$id, schema]));
  const queue = new Map<JsonObject, string>([[root, ""]]);
  const visit = (schema: unknown, path: string): void => {
    if (isObject(schema) && !queue.has(schema)) queue.set(schema, path.slice(0, MAX_PATH_LENGTH));
  };

  for (const [schema, path] of queue) {
    for (const [name, property] of Object.entries(asObject(schema.properties))) {
      if (NAMES.has(name) && mayHoldSecret(name, asObject(property)))
        found.add(`${path}.${name}`.replace(/^\./, "").slice(0, MAX_PATH_LENGTH));
      visit(property, `${path}.${name}`);
    }
    for (const [keywords, step] of STEPS) {
      for (const keyword of keywords)
        if (schema[keyword]) for (const child of [schema[keyword]].flat()) visit(child, path + step);
    }
    for (const child of Object.values(asObject(schema.patternProperties))) visit(child, `${path}.*`);
    for (const child of Object.values(asObject(schema.dependentSchemas))) visit(child, path);
    if (typeof schema.$ref === "string") visit(resolve(root, schema.$ref) ?? anchors.get(schema.$ref), path);
  }
  return [...found];
}

/** A switch or a choice among given values is no secret, whatever its name. Nor is the number of a `pass`. */
function mayHoldSecret(name: string, { type: spelled, enum: choices }: JsonObject): boolean {
  // Gemini writes types in capitals.
  const type = asString(spelled)?.toLowerCase();
  return type !== "boolean" && !choices && !(name === "pass" && (type === "integer" || type === "number"));
}

/** Follows a JSON pointer within the tool's own schema. Nothing is ever fetched. */
function resolve(root: JsonObject, reference: string): unknown {
  if (reference !== "#" && !reference.startsWith("#/")) return undefined;
  const steps = reference
    .split("/")
    .slice(1)
    .map((step) => unescapeUri(step).replaceAll("~1", "/").replaceAll("~0", "~"));
  return steps.reduce<unknown>(
    (node, step) => (node && Object.hasOwn(node, step) ? (node as JsonObject)[step] : undefined),
    root,
  );
}

function unescapeUri(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
