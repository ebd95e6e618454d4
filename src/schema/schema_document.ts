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

/** What a schema knows a type by. A provider's own configuration has no type. */
export function typeKey(mode: Mode, type: string): string {
  return mode === "provider" ? mode : `${mode} ${type}`;
}

/** The JSON of each type, by its `typeKey`, without descriptions. `label` names it in a `Failure`. */
export function typesIn(
  text: string,
  address: ProviderAddress,
  label: string,
): Map<string, string> {
  const refusal = (cause: string) =>
    new Failure("bad-reply", `${label} ${cause}`, {
      fix: 'make it with "terraform providers schema -json"',
    });
  const document = parseJson(text.replace(/^\uFEFF/, ""));
  if (document === undefined) throw refusal("is not JSON");
  const { format_version: format = "1", provider_schemas } = fieldsOf(document);
  if (!/^[01](\.|$)/.test(String(format))) throw refusal("has a format that is too new");
  const all = fieldsOf(provider_schemas);
  const path = `${address.namespace}/${address.type}`;
  // The two public registries serve one provider under two hosts.
  const name = [formatProviderAddress(address), ...Object.keys(all)]
    .find((one) => isObject(all[one]) && `/${one}`.toLowerCase().endsWith(`/${path}`));
  if (name === undefined) throw refusal(`has no schema of ${path} under "provider_schemas"`);
  const provider = fieldsOf(all[name]);
  const entries = Object.entries(SECTIONS).flatMap(([mode, section]) =>
    Object.entries(fieldsOf(provider[section]))
      .map(([type, json]) => [typeKey(mode as Mode, type), json] as const)
  );
  const [odd] = entries.find(([, json]) => !isObject(fieldsOf(json).block)) ?? [];
  if (odd) throw refusal(`has no "block" for ${odd}`);
  if (entries.length === 0 && !provider.provider) throw refusal(`has an empty schema of ${path}`);
  return new Map(
    [["provider", provider.provider] as const, ...entries]
      .map(([key, json]) => [key, JSON.stringify({ block: fieldsOf(json).block }, withoutProse)]),
  );
}

/** An attribute may be called `description` too. Then it is an object, or a type. */
function withoutProse(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const isProse = (key === "description" || key === "description_kind") &&
    (this.description_kind === "plain" || this.description_kind === "markdown");
  return isProse ? undefined : value;
}
