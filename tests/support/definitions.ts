// Small trees whose versions are not literals, and a way to say what `update` does to them.
import assert from "node:assert/strict";
import { hclsemverJson } from "./cli.ts";
import { oneRule } from "./samples.ts";
import { Tree } from "./tree.ts";
import { codes } from "./world.ts";

export const GIT = "git::https://example.com/acme/vpc.git";
export const TIERS =
  'tiers: [dev, prd]\nmodules:\n  - { source: vpc, versions: { dev: "2.0.0", prd: "1.5.0" } }\n';
export const ANY = oneRule('"*": "2.0.0"', "vpc");
export const unit = (source: string, more = "") =>
  `${more}terraform {\n  source = "${source}"\n}\n`;
export const include = (name: string) =>
  `include "${name}" {\n  path = find_in_parent_folders("${name}.hcl")\n  expose = true\n}\n`;
export const locals = (text: string) => `locals {\n  ${text}\n}\n`;
export const call = (version: string, source = "acme/vpc/aws", name = "vpc") =>
  `module "${name}" {\n  source = "${source}"\n  version = ${version}\n}\n`;
export const variable = (name: string, fallback?: string) =>
  `variable "${name}" {\n${fallback ? `  default = ${fallback}\n` : ""}}\n`;

/** `«old|new»` marks what `update` changes. It gives the codes that `update` reports. */
export async function updates(
  marked: Record<string, string>,
  args: string[] = [],
): Promise<string[]> {
  const side = (which: string) =>
    Object.fromEntries(
      Object.entries(marked).map((
        [path, text],
      ) => [path, text.replace(/«([^|]*)\|([^»]*)»/g, which)]),
    );
  using tree = new Tree(side("$1"));
  const report = await hclsemverJson(tree, args);
  assert.deepEqual(tree.snapshot(), side("$2"), JSON.stringify(report.diagnostics));
  assert.deepEqual((await hclsemverJson(tree, args)).changes, []);
  return codes(report);
}
