// Writes dist/hclsemver.js: the whole program in one file that needs no registry.
import { RELEASE } from "../src/release.ts";
import { deno } from "./deno.ts";

// The browser platform selects the build of `yaml` that reads no environment and loads quickly.
const code = deno("bundle", "--quiet", "--platform=browser", "--external=node:*", "src/main.ts");

const { npmPackages } = JSON.parse(deno("info", "--json", "src/policy/yaml.ts"));
const yaml = Object.values<{ name: string; localPath: string }>(npmPackages).find(({ name }) =>
  name === "yaml"
)!;
const licence = Deno.readTextFileSync(`${yaml.localPath}/LICENSE`);

Deno.mkdirSync("dist", { recursive: true });
Deno.writeTextFileSync(
  "dist/hclsemver.js",
  `/*! hclsemver ${RELEASE}. It includes the package "yaml":\n\n${licence}*/\n${code}`,
);
