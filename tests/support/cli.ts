import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { type Finished, MAY_RUN_PROGRAMS, runProgram } from "./programs.ts";
import { canReuseProcess, runInReusedProcess } from "./reused_process.ts";
import type { Tree } from "./tree.ts";

export const PROJECT = fileURLToPath(new URL("../..", import.meta.url));
export const MAIN = fileURLToPath(new URL("../../src/main.ts", import.meta.url));

/** Written by `deno task bundle`, which `deno task test` runs first. */
export const BUNDLE = fileURLToPath(new URL("../../dist/hclsemver.js", import.meta.url));
export const CONFIG = fileURLToPath(new URL("../../deno.json", import.meta.url));

const PROGRAM = Deno.env.get("HCLSEMVER_TEST_BUNDLE") ? BUNDLE : MAIN;

/** Deno's arguments for the real program. With the lock file, it needs nothing that is not cached. */
export const RUN_MAIN = [
  "run",
  "--quiet",
  "--config",
  CONFIG,
  "--frozen",
  "--no-prompt",
  "-A",
  PROGRAM,
];

// A test that gives the program another home must not cost it the packages that Deno has cached.
export const DENO_DIR: string = MAY_RUN_PROGRAMS
  ? JSON.parse((await runProgram(Deno.execPath(), ["info", "--json", "--no-config"])).stdout)
    .denoDir
  : "";

/**
 * Runs the program, mostly in a process that other runs share. An `internal` error fails the test,
 * whatever the test expects. For a process of its own, a test starts Deno with `RUN_MAIN`.
 */
export async function hclsemver(
  tree: Tree | string,
  args: string[] = [],
  env: Record<string, string> = {},
): Promise<Finished> {
  const cwd = typeof tree === "string" ? tree : tree.root;
  const run = { args, cwd, env: { COLUMNS: "", DENO_DIR, ...env } };
  const finished = canReuseProcess(run)
    ? await runInReusedProcess(PROGRAM, run)
    : await runProgram(Deno.execPath(), [...RUN_MAIN, ...args], { cwd, env: run.env });
  assert.doesNotMatch(finished.stdout + finished.stderr, /this is a bug in hclsemver/);
  return finished;
}

export async function hclsemverJson(
  tree: Tree | string,
  args: string[] = [],
  env: Record<string, string> = {},
) {
  const { code, stdout } = await hclsemver(tree, [...args, "-format", "json"], env);
  return { exit: code, ...JSON.parse(stdout) };
}

/** Each diagnostic of a JSON report as `severity code file:line`. */
export function findings(report: { diagnostics: Record<string, unknown>[] }): string[] {
  return report.diagnostics.map(({ severity, code, file, line }) =>
    `${severity} ${code} ${[file, line].filter(Boolean).join(":")}`.trim()
  );
}
