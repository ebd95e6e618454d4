// Compiles the bundle, which holds every command and the worker, into dist/<platform>/.
import { deno } from "./deno.ts";

const TARGETS: Record<string, string> = {
  linux_amd64: "x86_64-unknown-linux-gnu",
  linux_arm64: "aarch64-unknown-linux-gnu",
  darwin_amd64: "x86_64-apple-darwin",
  darwin_arm64: "aarch64-apple-darwin",
  windows_amd64: "x86_64-pc-windows-msvc",
};

// The configuration is left out of the binary, or the tests' packages would be embedded with it.
const granted = JSON.parse(Deno.readTextFileSync("deno.json")).permissions.binary;
const permissions = Object.keys(granted).map((name) => `--allow-${name}`);

for (const platform of Deno.args.length > 0 ? Deno.args : Object.keys(TARGETS)) {
  if (!Object.hasOwn(TARGETS, platform)) {
    console.error(`unknown platform "${platform}": use ${Object.keys(TARGETS).join(", ")}`);
    Deno.exit(2);
  }
  const output = `dist/${platform}/hclsemver${platform.startsWith("windows") ? ".exe" : ""}`;
  deno(
    "compile",
    "--no-config",
    "--no-check",
    "--no-prompt",
    // A binary would load its cache from the shared temporary folder, whoever put it there.
    "--no-code-cache",
    ...permissions,
    `--target=${TARGETS[platform]}`,
    `--output=${output}`,
    "dist/hclsemver.js",
  );
}
