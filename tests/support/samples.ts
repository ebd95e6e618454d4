export function moduleBlock(version: string, source = "acme/vpc/aws", name = "vpc"): string {
  return `module "${name}" {\n  source  = "${source}"\n  version = "${version}"\n}\n`;
}

export function sourceBlock(source: string, comment = ""): string {
  return `module "vpc" {\n  source = "${source}"${comment}\n}\n`;
}

/** The version is on line 5. */
export function providerBlock(version: string, source = "hashicorp/aws"): string {
  return `terraform {\n  required_providers {\n    ${source.split("/").at(-1)} = {\n` +
    `      source  = "${source}"\n      version = "${version}"\n    }\n  }\n}\n`;
}

/** A policy of one rule. `versions` is the inside of a flow mapping. */
export function oneRule(versions: string, source = "acme/vpc/aws", section = "modules"): string {
  return `${section}:\n  - source: "${source}"\n    versions: { ${versions} }\n`;
}
