import type { JsonFinding } from "../impact/support.ts";

export interface JsonProviderUpgrade {
  root: string;
  tier: string | null;
  kind: string;
  source: string;
  from: string;
  to: string;
  verdict: string;
  findings: (JsonFinding & { address: string; firstFitting?: string })[];
  unread: string[];
}

export interface ProviderReport {
  providerUpgrades: JsonProviderUpgrade[];
}

/** Each upgrade as `root source from → to verdict`. */
export function moves({ providerUpgrades }: ProviderReport): string[] {
  return providerUpgrades.map(({ root, source, from, to, verdict }) =>
    `${root} ${source} ${from} → ${to} ${verdict}`
  );
}

export function findingsOf({ providerUpgrades }: ProviderReport, root: string) {
  return providerUpgrades.filter((one) => one.root === root).flatMap(({ findings }) => findings);
}

/** A policy for dev and prd that gives every tier these versions. */
export function policy(
  targets: { modules?: object; providers?: object; terraform?: string },
): string {
  const rules = (some: object = {}) =>
    Object.entries(some).map(([source, version]) => ({ source, versions: { "*": version } }));
  return JSON.stringify(
    {
      tiers: ["dev", "prd"],
      check: { "empty-tier": "off" },
      modules: rules(targets.modules),
      providers: rules(targets.providers),
      terraform: targets.terraform && { versions: { "*": targets.terraform } },
    },
    null,
    2,
  );
}

export const STRING = { type: "string", optional: true };
export const REQUIRED = { type: "string", required: true };
export const COMPUTED = { type: "string", computed: true };

export function block(attributes: object, blocks: object = {}, more: object = {}) {
  return { block: { attributes, block_types: blocks, ...more } };
}

export function nested(attributes: object, more: object = {}, blocks: object = {}) {
  return { nesting_mode: "list", ...block(attributes, blocks), ...more };
}

/** What `terraform providers schema -json` prints for `acme/alpha`. */
export function schemaOf(resources: object, data: object = {}, provider = block({})): string {
  const schema = { provider, resource_schemas: resources, data_source_schemas: data };
  return JSON.stringify({
    format_version: "1.0",
    provider_schemas: { "registry.terraform.io/acme/alpha": schema },
  });
}

/** 2.0.0 renames `size` of `alpha_disk`. */
export function diskSchema(version: string): string {
  const name = version.startsWith("1.") ? "size" : "size_gb";
  return schemaOf({ alpha_disk: block({ [name]: STRING, name: STRING }) });
}

export function disk(argument: string): string {
  return `resource "alpha_disk" "a" {\n  ${argument} = "1"\n}\n`;
}
