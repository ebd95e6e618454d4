// Splits the output of `terraform providers schema -json` into its types.
import { Failure } from "../base/diagnostic.ts";
import { formatProviderAddress, type ProviderAddress } from "../config/provider_address.ts";
import { fieldsOf, isObject, parseJson } from "../net/json.ts";

/** Each kind of block that a provider defines, with its section of the document. */
const SECTIONS = {
  resource: "resource_schemas",
  data: "data_source_schemas",
  ephemeral: "ephemeral_resource_schemas",
  action: "action_schemas",
} as const;

export type Mode = keyof typeof SECTIONS | "provider";

/** The key of a type in a schema. A provider's own configuration has no type. */
export function typeKey(mode: Mode, type: string): string {
  return mode === "provider" ? mode : `${mode} ${type}`;
}

/** The JSON of each type, by its `typeKey`, without descriptions. `label` names it in a `Failure`. */
export function typesIn(
  text: string,
  address: ProviderAddress,
  label: string,
): Map<string, string> {
  const rejection = (cause: string) =>
    new Failure("bad-reply", `${label} ${cause}`, {
      fix: 'make it with "terraform providers schema -json"',
    });
  const document = parseJson(text.replace(/^\uFEFF/, ""));
  if (document === undefined) throw rejection("is not JSON");
  const { format_version: format = "1", provider_schemas } = fieldsOf(document);
  if (!/^[01](\.|$)/.test(String(format))) throw rejection("has a format that is too new");
  const all = fieldsOf(provider_schemas);
  const path = `${address.namespace}/${address.type}`;
  // The two public registries serve one provider under two hosts.
  const name = [formatProviderAddress(address), ...Object.keys(all)]
    .find((one) => isObject(all[one]) && `/${one}`.toLowerCase().endsWith(`/${path}`));
  if (name === undefined) throw rejection(`has no schema of ${path} under "provider_schemas"`);
  const provider = fieldsOf(all[name]);
  const entries = Object.entries(SECTIONS).flatMap(([mode, section]) =>
    Object.entries(fieldsOf(provider[section]))
      .map(([type, json]) => [typeKey(mode as Mode, type), json] as const)
  );
  const [malformed] = entries.find(([, json]) => !isObject(fieldsOf(json).block)) ?? [];
  if (malformed) throw rejection(`has no "block" for ${malformed}`);
  if (entries.length === 0 && !provider.provider) throw rejection(`has an empty schema of ${path}`);
  return new Map(
    [["provider", provider.provider] as const, ...entries]
      .map((
        [key, json],
      ) => [key, JSON.stringify({ block: fieldsOf(json).block }, withoutDescriptions)]),
  );
}

/** Drops descriptions from the JSON, but not an attribute that is called `description`. */
function withoutDescriptions(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const isDescription = (key === "description" || key === "description_kind") &&
    (this.description_kind === "plain" || this.description_kind === "markdown");
  return isDescription ? undefined : value;
}
