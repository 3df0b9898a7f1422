import { configSchema, type GatewayConfig } from "../../../config/schema.ts";
import { asArray, asObject, asString } from "../../../lib/json.ts";
import { describeProblems, problemsOf } from "../../../lib/validate.ts";
import { CliError } from "../errors.ts";
import { aliasesOf } from "./aliases.ts";
import { Deployments } from "./deployments.ts";
import { readYaml } from "./read-yaml.ts";
import { Secrets, variableIn } from "./secrets.ts";
import { Section, type Source } from "./section.ts";
import { timingOf } from "./timing.ts";
import { splitModel, vendorOf } from "./vendors.ts";

export interface Imported {
  /** What the user must know, by heading. No line holds a credential. */
  lists: Record<string, string[]>;
  /** Throws if there is nothing to use. The lists then say why. */
  config(): GatewayConfig;
}

const FOR_ALL = "Waybill has one such setting for all models";
const SEE_RECORDS = "Waybill records every call itself";

/** For the settings that are often left over. */
const REASONS: Record<string, string> = {
  api_version: "Azure is called through its v1 API, which takes none",
  timeout: FOR_ALL,
  stream_timeout: FOR_ALL,
  request_timeout: "the router's timeout is used",
  num_retries: FOR_ALL,
  max_retries: FOR_ALL,
  content_policy_fallbacks: "a request that a provider rejects is not sent to another",
  drop_params: "Waybill always drops what it knows a model to reject",
  master_key: "set the secrets GATEWAY_API_KEY and ADMIN_API_KEY",
  database_url: 'keys and spending in the database are not imported; see "waybill keys"',
  include: "other files are not read, so paste them into this one",
  callbacks: SEE_RECORDS,
  success_callback: SEE_RECORDS,
  failure_callback: SEE_RECORDS,
};

export function importLiteLlm(path: string, env: Record<string, string | undefined>): Imported {
  const source: Source = { variables: { ...env }, lost: new Set(), changed: new Set(), sections: [] };
  const file = readYaml(path, (line) => source.lost.add(line));
  if (asArray(asObject(file).model_list).length === 0) {
    throw new CliError(`${path} has no model_list with a model in it.`, "Give the config.yaml of a LiteLLM proxy.");
  }
  const root = new Section(file, "", source);
  const variables = root.section("environment_variables");
  for (const name of variables.names) {
    const value = variables.literal(name);
    if (value && !variableIn(value)) source.variables[name] = value;
    variables.lose(name, "used only where a setting names it; if it is a key, set it as a secret");
  }
  const router = root.section("router_settings");
  const library = root.section("litellm_settings");
  root.section("general_settings");
  if ((router.text("routing_strategy") ?? "simple-shuffle") !== "simple-shuffle") {
    router.lose("routing_strategy", "calls are spread by weight");
  }

  const secrets = new Secrets(["GATEWAY_API_KEY", "ADMIN_API_KEY", ...namesInUse(file)]);
  const deployments = new Deployments(root, secrets);
  const config = withoutEmptyParts({
    providers: Object.fromEntries(deployments.providers),
    models: aliasesOf(deployments.all, [router, library]),
    capabilities: Object.fromEntries(deployments.baseModels),
    prices: Object.fromEntries(deployments.prices),
    ...timingOf(router, library),
  });
  for (const section of source.sections) section.loseUnread(REASONS);

  const inOrder = (lines: Set<string>): string[] => [...lines].sort(new Intl.Collator("en", { numeric: true }).compare);
  return {
    lists: {
      "Not carried over": inOrder(source.lost),
      "Carried over with a difference": inOrder(source.changed),
      'Secrets to set, with "npx wrangler secret put <NAME>"': [...secrets.needed].map((secret) => secret.join(": ")),
    },
    config(): GatewayConfig {
      if (deployments.all.length === 0) throw new CliError(`No model in ${path} could be carried over.`);
      const { error } = configSchema.safeParse(config);
      if (error) throw new CliError(`The result is not valid. ${describeProblems(problemsOf(error.issues))}`);
      return config;
    },
  };
}

/** The variables that the file names, and the usual ones, which an entry that has no key relies on. */
function namesInUse(file: unknown): string[] {
  const entries = asArray(asObject(file).model_list).map((entry) => asObject(asObject(entry).litellm_params));
  const implied = entries.flatMap(({ api_key, aws_access_key_id, model, custom_llm_provider }) => {
    const { prefix = "" } = splitModel(String(model), asString(custom_llm_provider));
    if (vendorOf(prefix)?.name === "bedrock" && !api_key && !aws_access_key_id)
      return ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"];
    return (!api_key && vendorOf(prefix)?.keyVariable) || [];
  });
  // A set's loop also visits what is added to it, and only once, even where YAML aliases form a cycle.
  const values = new Set([file]);
  for (const value of values)
    if (typeof value === "object") for (const inner of Object.values(value ?? {})) values.add(inner);
  return [...implied, ...[...values].flatMap((value) => variableIn(asString(value)?.trim() ?? "") ?? [])];
}

function withoutEmptyParts(config: GatewayConfig): GatewayConfig {
  return Object.fromEntries(Object.entries(config).filter(([, part]) => JSON.stringify(part) !== "{}"));
}
