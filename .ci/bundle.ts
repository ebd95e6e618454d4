// Writes dist/hclsemver.js: the whole program in one file that needs no registry.
import { RELEASE } from "../src/base/release.ts";
import { deno } from "./deno.ts";
import { markFunctions, marksToParentheses } from "./precompile.ts";

interface Graph {
  modules: {
    specifier: string;
    dependencies?: { code?: { specifier: string }; isDynamic?: boolean }[];
  }[];
  npmPackages: Record<string, { name: string; localPath: string }>;
}

const OUTPUT = "dist/hclsemver.js";
const DRAFT = "dist/unminified.js";
// The browser platform selects the build of `yaml` that reads no environment and loads quickly.
const BUNDLE = ["bundle", "--quiet", "--platform=browser", "--external=node:*"];
const LOADED_BY_UPDATE = [
  "main.ts",
  "cli/commands/update.ts",
  "policy/document.ts",
  "policy/read_policy.ts",
];
const YAML_READER = /\/yaml\/.*\/(compose|parse|nodes|doc)\//;

const { modules, npmPackages }: Graph = JSON.parse(deno("info", "--json", "src/main.ts"));
const inSource = (specifier: string): string => specifier.replace(/.*\/src\//, "src/");
const imports = new Map(
  modules.map(({ specifier, dependencies }) => [inSource(specifier), dependencies]),
);
const atStart = new Set(LOADED_BY_UPDATE.map((path) => `src/${path}`));
for (const path of atStart) {
  for (const { code, isDynamic } of imports.get(path) ?? []) {
    if (code && !isDynamic) atStart.add(inSource(code.specifier));
  }
}

Deno.mkdirSync("dist", { recursive: true });
const draft = markFunctions(
  deno(...BUNDLE, "src/main.ts"),
  (path) => atStart.has(path) || YAML_READER.test(path),
);
Deno.writeTextFileSync(DRAFT, draft);
const code = marksToParentheses(deno(...BUNDLE, "--minify", DRAFT));
Deno.removeSync(DRAFT);

const yaml = Object.values(npmPackages).find(({ name }) => name === "yaml")!;
const licence = Deno.readTextFileSync(`${yaml.localPath}/LICENSE`);
Deno.writeTextFileSync(
  OUTPUT,
  `/*! hclsemver ${RELEASE}. It includes the package "yaml":\n\n${licence}*/\n${code}`,
);
