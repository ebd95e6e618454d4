// Writes dist/hclsemver.js: the whole program in one file that needs no registry.
import { RELEASE } from "../src/base/release.ts";
import { deno } from "./deno.ts";

interface Graph {
  npmPackages: Record<string, { name: string; localPath: string }>;
}

// The browser platform selects the build of `yaml` that reads no environment and loads quickly.
const FLAGS = ["--quiet", "--minify", "--platform=browser", "--external=node:*"];

const { npmPackages }: Graph = JSON.parse(deno("info", "--json", "src/main.ts"));
const yaml = Object.values(npmPackages).find(({ name }) => name === "yaml")!;
const licence = Deno.readTextFileSync(`${yaml.localPath}/LICENSE`);
const header = `/*! hclsemver ${RELEASE}. It includes the package "yaml":\n\n${licence}*/\n`;
Deno.mkdirSync("dist", { recursive: true });
Deno.writeTextFileSync("dist/hclsemver.js", header + deno("bundle", ...FLAGS, "src/main.ts"));
