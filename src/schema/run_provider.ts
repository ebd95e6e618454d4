// Asks a provider for its schema, through Terraform or OpenTofu. This runs the provider's code.
import { extractArchive } from "../archive/extract.ts";
import { Failure } from "../base/diagnostic.ts";
import { describeLimit, MAX_REGISTRY_REPLY_BYTES } from "../base/limits.ts";
import { folderOf, join } from "../base/path.ts";
import { printable } from "../base/printable.ts";
import type { Engine } from "../config/engine.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import type { ProviderPackage } from "../lock/providers/package_resolver.ts";
import { durationVariable, type Machine, variable } from "../net/machine.ts";
import { runChild } from "../net/run_child.ts";
import { filesBelow } from "../sources/packages/h1.ts";
import type { Sources } from "../sources/sources.ts";
import { formatVersion } from "../version/version.ts";

/** A package on this machine that has been verified. */
export interface LocalPackage {
  readonly type: "archive" | "folder";
  readonly path: string;
}

const PROGRAMS: Record<Engine, readonly string[]> = {
  terraform: ["terraform", "tofu"],
  opentofu: ["tofu", "terraform"],
};
const TIME_LIMIT = "HCLSEMVER_SCHEMA_TIMEOUT";
const DEFAULT_TIME_LIMIT_MS = 120_000;
/** All that is passed on: what finds the programs, and what lets Windows start one. */
const KEPT_VARIABLES = ["PATH", "PATHEXT", "SYSTEMROOT"];

/** The output of `providers schema -json`, from a folder that holds nothing but the provider. */
export async function runForSchema(
  pkg: ProviderPackage,
  local: LocalPackage,
  { machine, engine, scratch }: Sources,
): Promise<string> {
  const folder = scratch.newPath();
  try {
    await prepare(folder, pkg, local);
    const run = { machine: isolated(machine, folder), label: pkg.label, limit: timeLimit(machine) };
    for (const program of PROGRAMS[engine]) {
      try {
        await output([program, "init", "-backend=false", "-input=false", "-no-color"], run);
      } catch (error) {
        if (error instanceof Deno.errors.NotFound) continue;
        throw error;
      }
      return await output([program, "providers", "schema", "-json"], run);
    }
    throw new Failure("no-program", "neither terraform nor tofu is on PATH to make a schema", {
      fix: "install one of them, or give the schemas with -schemas",
    });
  } finally {
    // A large provider takes most of a gigabyte. What is left goes at the end of the run.
    await Deno.remove(folder, { recursive: true }).catch(() => {});
  }
}

async function prepare(folder: string, pkg: ProviderPackage, local: LocalPackage): Promise<void> {
  const [source, version] = [formatProviderAddress(pkg.address), formatVersion(pkg.version)];
  const unpacked = join(folder, "mirror", source, version, pkg.platform);
  await Deno.mkdir(folderOf(unpacked), { recursive: true });
  if (local.type === "archive") {
    await extractArchive(local.path, unpacked, { format: "zip", label: pkg.label });
  } else await linkFiles(local.path, unpacked, pkg.label);
  // Terraform makes the program executable when it unpacks a zip, whatever the zip says.
  for await (const { name, isFile } of Deno.readDir(unpacked)) {
    const isProgram = isFile && name.startsWith("terraform-provider-");
    if (isProgram && Deno.build.os !== "windows") await Deno.chmod(join(unpacked, name), 0o755);
  }
  await Deno.writeTextFile(
    join(folder, "main.tf.json"),
    JSON.stringify({ terraform: { required_providers: { judged: { source, version } } } }),
  );
  // With no other method of installation, nothing is fetched.
  await Deno.writeTextFile(
    join(folder, "cli.tfrc"),
    'provider_installation {\n  filesystem_mirror {\n    path = "./mirror"\n  }\n}\n',
  );
}

/** Links save copying the files. Not every system lets a user make them. */
async function linkFiles(from: string, to: string, label: string): Promise<void> {
  for await (const { path } of filesBelow(from, label)) {
    const [source, target] = [join(from, path), join(to, path)];
    await Deno.mkdir(folderOf(target), { recursive: true });
    await Deno.symlink(source, target, { type: "file" }).catch(() => Deno.copyFile(source, target));
  }
}

/** No token, profile or home of the user's reaches the provider. */
function isolated(machine: Machine, folder: string): Machine {
  const homes = ["HOME", "USERPROFILE", "APPDATA", "TMPDIR", "TMP", "TEMP"];
  const env = {
    ...Object.fromEntries(KEPT_VARIABLES.map((name) => [name, variable(machine, name)])),
    ...Object.fromEntries(homes.map((name) => [name, folder])),
    // The path of a socket can have only about 100 bytes.
    PLUGIN_UNIX_SOCKET_DIR: ".",
    TF_CLI_CONFIG_FILE: join(folder, "cli.tfrc"),
    CHECKPOINT_DISABLE: "1",
    TF_IN_AUTOMATION: "1",
  };
  return { ...machine, env, cwd: folder };
}

function timeLimit(machine: Machine): number {
  return durationVariable(machine, TIME_LIMIT) ?? DEFAULT_TIME_LIMIT_MS;
}

async function output(
  command: readonly [string, ...string[]],
  { machine, label, limit }: { machine: Machine; label: string; limit: number },
): Promise<string> {
  const result = await runChild(command, machine, limit);
  const subject = `"${command.filter((word) => !word.startsWith("-")).join(" ")}" with ${label}`;
  if (result.end === "exit") {
    if (result.code === 0) return result.stdout;
    // deno-lint-ignore no-control-regex
    const said = result.stderr.replace(/\x1b\[[\d;]*m|[│╷╵]/g, "").replace(/\s+/g, " ").trim();
    throw new Failure("bad-reply", `${subject} failed: ${printable(said.slice(0, 300))}`);
  }
  throw result.end === "timeout"
    ? new Failure("timeout", `${subject} took more than ${limit / 1000} s`, {
      fix: `set ${TIME_LIMIT} to more seconds`,
    })
    : new Failure("limit", `${subject} wrote more than ${describeLimit(MAX_REGISTRY_REPLY_BYTES)}`);
}
