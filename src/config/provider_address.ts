import { type Engine, PUBLIC_REGISTRIES } from "./engine.ts";

/** All in lower case. */
export interface ProviderAddress {
  readonly host: string;
  readonly namespace: string;
  readonly type: string;
}

const PART = /^[\p{L}\p{N}](?:[\p{L}\p{N}-]*[\p{L}\p{N}])?$/u;
const HOST = /^[\p{L}\p{N}][\p{L}\p{N}.-]*(:\d{1,5})?$/u;

/** Reads `type`, `namespace/type` or `host/namespace/type`. Undefined if Terraform would refuse. */
export function parseProviderAddress(source: string, engine: Engine): ProviderAddress | undefined {
  const [type = "", namespace = "hashicorp", host = PUBLIC_REGISTRIES[engine], extra] = source
    .toLowerCase().split("/").reverse();
  const valid = extra === undefined && PART.test(type) && PART.test(namespace) && HOST.test(host);
  if (!valid || type.startsWith("terraform-")) return undefined;
  return { host: host.replace(/:443$/, ""), namespace, type };
}

export function formatProviderAddress({ host, namespace, type }: ProviderAddress): string {
  return `${host}/${namespace}/${type}`;
}
