import { type Engine, PUBLIC_REGISTRIES } from "./engine.ts";

/** All in lower case. */
export interface ProviderAddress {
  readonly host: string;
  readonly namespace: string;
  readonly type: string;
}

export const BUILT_IN_PROVIDER = "terraform.io/builtin/terraform";

const LOCAL_NAME = /^[\p{L}\p{N}]+(?:-[\p{L}\p{N}]+)*$/u;
const PART = /^[\p{L}\p{N}](?:[\p{L}\p{N}-]*[\p{L}\p{N}])?$/u;
const HOST = /^[\p{L}\p{N}][\p{L}\p{N}.-]*(:\d{1,5})?$/u;

/** Reads `type`, `namespace/type` or `host/namespace/type`. Undefined if Terraform would refuse. */
export function parseProviderAddress(source: string, engine: Engine): ProviderAddress | undefined {
  const [type = "", namespace = "hashicorp", host = PUBLIC_REGISTRIES[engine], extra] = source
    .toLowerCase().split("/").reverse();
  const valid = extra === undefined && PART.test(type) &&
    PART.test(namespace.replaceAll("_", "-")) && HOST.test(host);
  if (!valid || type.startsWith("terraform-")) return undefined;
  return { host: host.replace(/:443$/, ""), namespace, type };
}

export function formatProviderAddress({ host, namespace, type }: ProviderAddress): string {
  return `${host}/${namespace}/${type}`;
}

/** Field by field, as in a lock file, so that `acme/z` comes before `acme-x/a`. */
export function compareAddresses(a: ProviderAddress, b: ProviderAddress): number {
  const field = (["host", "namespace", "type"] as const).find((name) => a[name] !== b[name]);
  return field === undefined ? 0 : a[field] < b[field] ? -1 : 1;
}

/** Such a provider is part of Terraform, and is never locked. */
export function isBuiltIn({ host, namespace }: ProviderAddress): boolean {
  return host === "terraform.io" && namespace === "builtin";
}

/** The source that a provider's local name stands for when no entry gives one. */
export function impliedSource(localName: string): string {
  return localName === "terraform" ? BUILT_IN_PROVIDER : `hashicorp/${localName}`;
}

/** Whether Terraform accepts a text as a module's name for a provider. */
export function isLocalName(name: string): boolean {
  return LOCAL_NAME.test(name) && name === name.toLowerCase();
}

/** Whether a text has the form `OS_ARCH`, as in `linux_amd64`. */
export function isPlatform(text: string): boolean {
  return /^[a-z0-9]+_[a-z0-9]+$/.test(text);
}
