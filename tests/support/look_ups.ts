// What the tests of look-ups share.
import assert from "node:assert/strict";
import { type Diagnostic, Failure } from "../../src/base/diagnostic.ts";
import { parseModuleSource, type RegistrySource } from "../../src/config/module_source.ts";
import { parseProviderAddress, type ProviderAddress } from "../../src/config/provider_address.ts";
import type { Environment } from "../../src/net/machine.ts";
import { Registries, type RegistryOptions } from "../../src/sources/registry/registries.ts";
import { formatVersion, type Version } from "../../src/version/version.ts";
import type { Engine } from "../../src/config/engine.ts";
import type { ModuleCall } from "../../src/config/module.ts";
import { Sources } from "../../src/sources/sources.ts";
import { parseConstraint } from "../../src/version/constraint.ts";
import type { RegistryServer } from "./registry_server.ts";

export type Opened = Registries & { warnings: Diagnostic[]; pauses: number[] };

/** Look-ups against `server` that record their warnings, and their waits in place of waiting. */
export function open(
  server: RegistryServer,
  env: Environment = {},
  options: Partial<RegistryOptions> = {},
): Opened {
  const warnings: Diagnostic[] = [];
  const pauses: number[] = [];
  const registries = new Registries({
    env: { ...server.env, XDG_DATA_DIRS: server.home.path("share"), ...env },
    cwd: server.home.root,
    engine: "terraform",
    warn: (warning) => warnings.push(warning),
    pause: (ms) => Promise.resolve(void pauses.push(ms)),
    ...options,
  });
  return Object.assign(registries, { warnings, pauses });
}

export function moduleAt(source: string): RegistrySource {
  const parsed = parseModuleSource(source);
  assert(parsed.type === "registry");
  return parsed;
}

export function providerAt(source: string): ProviderAddress {
  return parseProviderAddress(source, "terraform")!;
}

export async function listed(versions: Promise<readonly Version[]>): Promise<string[]> {
  return (await versions).map((version) => formatVersion(version));
}

/** Asserts a `Failure` with a remedy and without the word SECRET, which marks every test secret. */
export async function fails(work: () => unknown, code: string, text = /./): Promise<Failure> {
  const error = await Promise.try(work).then(() => "no failure", (error) => error);
  assert(error instanceof Failure, String(error));
  const shown = `${error.message}\n${error.fix}`;
  assert.equal(error.code, code, shown);
  assert.ok(error.fix, shown);
  assert.match(shown, text);
  assert.doesNotMatch(shown, /SECRET/i);
  return error;
}

/** The sources of one run, in this environment. */
export function sourcesIn(env: Environment, engine: Engine = "terraform"): Sources {
  return new Sources({
    machine: { env: { XDG_DATA_DIRS: "/nonexistent", ...env }, cwd: Deno.cwd() },
    engine,
  });
}

/** A `module` block with this source and version. */
export function callTo(text: string, version?: string): ModuleCall {
  const constraint = version === undefined ? undefined : parseConstraint(version, "module");
  assert(!constraint || "range" in constraint);
  return {
    name: "m",
    text,
    source: parseModuleSource(text),
    constraint,
    place: { file: "main.tf", line: 1 },
  };
}
