/** The parts of JSON Schema that say what an input may be. */
export interface Schema {
  type?: string | string[];
  enum?: unknown[];
  const?: unknown;
  default?: unknown;
  required?: string[];
  properties?: Record<string, Schema>;
  additionalProperties?: Schema | boolean;
  propertyNames?: Schema;
  items?: Schema;
  anyOf?: Schema[];
  oneOf?: Schema[];
  allOf?: Schema[];
  [bound: string]: unknown;
}

export type Schemas = Record<string, Schema>;
type Place = [path: string, schema: Schema];

const UPPER_BOUNDS = ["maximum", "maxLength", "maxItems"];
const LOWER_BOUNDS = ["minimum", "minLength", "minItems"];

/** A union's members share their union's path, so a setting may come to take more forms. */
function placesIn([path, schema]: Place): Place[] {
  const { properties = {}, additionalProperties, propertyNames, items, anyOf = [], oneOf = [], allOf = [] } = schema;
  const inner: [string, Schema | boolean | undefined][] = [
    ...Object.entries(properties).map(([name, field]): Place => [`${path}.${name}`, field]),
    ...[...anyOf, ...oneOf, ...allOf].map((member): Place => [path, member]),
    [`${path}.*`, additionalProperties],
    [`${path}.<name>`, propertyNames],
    [`${path}[]`, items],
  ];
  return [[path, schema], ...inner.filter((place): place is Place => typeof place[1] === "object").flatMap(placesIn)];
}

function offersAt([path, schema]: Place): string[] {
  const values = schema.enum ?? ("const" in schema ? [schema.const] : []);
  // The default of a table is made of its fields' own.
  const hasDefault = "default" in schema && schema.default?.constructor !== Object;
  return [
    `${path} exists`,
    ...[schema.type ?? []].flat().map((type) => `${path} takes ${type}`),
    ...values.map((value) => `${path} takes ${JSON.stringify(value)}`),
    ...(hasDefault ? [`${path} defaults to ${JSON.stringify(schema.default)}`] : []),
  ];
}

function isNarrower(was: Schema, is: Schema, bound: string): boolean {
  if (typeof was[bound] !== "number" || typeof is[bound] !== "number") return false;
  return UPPER_BOUNDS.includes(bound) ? is[bound] < was[bound] : is[bound] > was[bound];
}

/** Each form that an input had must still be met by one of today's forms at that path. */
function demandsOn([path, was]: Place, today: Place[]): string[] {
  const forms = today.filter(([other, { type }]) => other === path && String(type) === String(was.type));
  const demands = forms.map(([, is]) => [
    ...(is.required ?? []).flatMap((name) => (was.required?.includes(name) ? [] : `Now required: ${path}.${name}`)),
    ...[...UPPER_BOUNDS, ...LOWER_BOUNDS].flatMap((bound) =>
      isNarrower(was, is, bound) ? `Narrower: ${path} ${bound}` : [],
    ),
  ]);
  return demands.sort((a, b) => a.length - b.length)[0] ?? [];
}

/** The ways in which today's schemas would refuse, or read differently, what the released ones took. */
export function schemaLosses(released: Schemas, today: Schemas): string[] {
  const [was, is] = [Object.entries(released).flatMap(placesIn), Object.entries(today).flatMap(placesIn)];
  const offered = new Set(is.flatMap(offersAt));
  const withdrawn = was.flatMap(offersAt).filter((offer) => !offered.has(offer));
  return [...new Set([...withdrawn.map((offer) => `No longer: ${offer}`), ...was.flatMap((at) => demandsOn(at, is))])];
}
