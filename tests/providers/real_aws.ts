// The real AWS provider, where a filesystem mirror has it. It is never configured.
import { currentPlatform } from "../../src/net/machine.ts";

export const AWS = "registry.terraform.io/hashicorp/aws";
export const AWS_VERSION = "5.100.0";

/** `.ci/run` looks for one. */
export const AWS_MIRROR = Deno.env.get("HCLSEMVER_TEST_AWS_MIRROR") || undefined;

export const AWS_CLI_CONFIG = `provider_installation {\n  filesystem_mirror {\n    path = ${
  JSON.stringify(AWS_MIRROR ?? "")
}\n  }\n}\n`;

const PACKAGE = `${AWS_MIRROR}/${AWS}/${AWS_VERSION}/${currentPlatform()}`;

/** With this, Terraform needs no `init`, and does not hash the provider's 700 MB for each command. */
export const AWS_IN_PLACE = `provider_installation {\n  dev_overrides {\n    "${AWS}" = ${
  JSON.stringify(PACKAGE)
}\n  }\n}\n`;

export function hasRealAws(): boolean {
  try {
    return !!AWS_MIRROR &&
      Deno.statSync(PACKAGE).isDirectory;
  } catch {
    return false;
  }
}

export function needsAws(version: string): string {
  return `terraform {\n  required_providers {\n    aws = { source = "hashicorp/aws", version = "${version}" }\n  }\n}\n`;
}
