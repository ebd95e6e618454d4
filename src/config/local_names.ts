import type { ProviderAddress } from "./provider_address.ts";

const LOCAL_NAME = /^[\p{L}\p{N}]+(?:-[\p{L}\p{N}]+)*$/u;

/** Whether Terraform takes a text as a module's name for a provider. */
export function isLocalName(name: string): boolean {
  return LOCAL_NAME.test(name) && name === name.toLowerCase();
}

/** The local name that a resource type implies: `aws` for `aws_instance`. */
export function impliedLocalName(type: string): string {
  return type.split("_", 1)[0]!.toLowerCase();
}

/** Such a provider is part of Terraform, and is never locked. */
export function isBuiltIn({ host, namespace }: ProviderAddress): boolean {
  return host === "terraform.io" && namespace === "builtin";
}
