// What the tests of lock, mirror and bundle share.
import assert from "node:assert/strict";
import { DENO_DIR, hclsemver, hclsemverJson, RUN_MAIN } from "./cli.ts";
import { isolatedGitEnv } from "./git.ts";
import { testWith } from "./programs.ts";
import { stallAfter } from "./registry/site.ts";
import { RegistryServer } from "./registry_server.ts";
import { type Files, Tree } from "./tree.ts";

export const LOCK = ".terraform.lock.hcl";
export const LINUX = ["-platform=linux_amd64"];
export const TWO_PLATFORMS = ["-platform=linux_amd64", "-platform=darwin_arm64"];
export const ZIPS = /^\/files\/providers\/.*\.zip$/;

type Test = (world: World, t: Deno.TestContext) => Promise<void>;

/** A registry on loopback, a tree, and a cache and a temporary folder of the test's own. */
export class World {
  readonly tree = new Tree();
  readonly machine = new Tree({ "tmp/.keep": "" });
  readonly env: Record<string, string>;

  constructor(readonly server: RegistryServer) {
    this.env = {
      ...server.env,
      ...isolatedGitEnv(),
      // The server's HOME would otherwise give every run an empty cache of compiled modules.
      DENO_DIR,
      HCLSEMVER_CACHE_DIR: this.machine.path("cache"),
      TMPDIR: this.machine.path("tmp"),
      TF_PLUGIN_CACHE_DIR: "",
      SOURCE_DATE_EPOCH: "",
    };
  }

  static async create(): Promise<World> {
    return new World(await RegistryServer.start());
  }

  run(args: string[], env: Record<string, string> = {}) {
    return hclsemver(this.tree, args, { ...this.env, ...env });
  }

  json(args: string[], env: Record<string, string> = {}) {
    return hclsemverJson(this.tree, args, { ...this.env, ...env });
  }

  /** As `json`, for a run that must succeed. */
  async succeeds(args: string[], env: Record<string, string> = {}) {
    const report = await this.json(args, env);
    assert.equal(report.exit, 0, JSON.stringify(report.diagnostics));
    return report;
  }

  /** Runs real Terraform, which must succeed. */
  async terraform(folder: string, args: string[], moreConfig?: string): Promise<string> {
    const { code, stdout, stderr } = await this.server.terraform(folder, args, moreConfig);
    assert.equal(code, 0, `terraform ${args.join(" ")} in ${folder}: ${stderr}`);
    return stdout + stderr;
  }

  lockedFolders(): string[] {
    const locks = Object.keys(this.tree.snapshot()).filter((path) => path.endsWith(LOCK));
    return locks.map((path) => path.slice(0, -LOCK.length - 1)).sort();
  }

  /** `acme/alpha 1.2.0` for each entry of a root's lock file. */
  locked(folder: string): string[] {
    const entries = this.tree.read(`${folder}/${LOCK}`)
      .matchAll(/^provider "[^/]+\/(.*)" \{\n {2}version += "(.*)"/gm);
    return [...entries].map(([, name, version]) => `${name} ${version}`);
  }

  temporaryFiles(): string[] {
    const names = Array.from(Deno.readDirSync(this.env.TMPDIR!), ({ name }) => name);
    return names.filter((name) => name.startsWith("hclsemver"));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.server[Symbol.asyncDispose]();
    this.tree[Symbol.dispose]();
    this.machine[Symbol.dispose]();
  }
}

/** A test in a world of its own. It must reach no other host, and leave no temporary file. */
export function worldTest(name: string, test: Test, programs: string[] = []): void {
  // Elsewhere, Go takes no authority from SSL_CERT_FILE.
  if (programs.includes("terraform") && Deno.build.os !== "linux") return;
  testWith(["openssl", "gpg", ...programs], name, async (t) => {
    await using world = await World.create();
    await test(world, t);
    assert.deepEqual(world.server.outside.requests, []);
    assert.deepEqual(world.temporaryFiles(), []);
  }, { unixOnly: true });
}

/** A `terraform` block: `requires({ alpha: "~> 1.0" })` asks for `acme/alpha`. */
export function requires(providers: Record<string, string | null>): string {
  const entries = Object.entries(providers).map(([name, version]) => {
    const source = name.includes("/") ? name : `acme/${name}`;
    const constraint = version === null ? "" : `, version = "${version}"`;
    return `    ${name.split("/").at(-1)} = { source = "${source}"${constraint} }\n`;
  });
  return `terraform {\n  required_providers {\n${entries.join("")}  }\n}\n`;
}

export function calls(name: string, source: string, version?: string): string {
  const pin = version === undefined ? "" : `  version = "${version}"\n`;
  return `module "${name}" {\n  source = "${source}"\n${pin}}\n`;
}

/** The same files, below a folder. */
export function below(folder: string, files: Files): Files {
  return Object.fromEntries(Object.entries(files).map(([name, one]) => [`${folder}/${name}`, one]));
}

/** A lock entry for a provider of the public registry. */
export function entry(name: string, version: string, more = ""): string {
  return `provider "registry.terraform.io/${name}" {\n  version = "${version}"\n${more}}\n`;
}

export function codes(report: { diagnostics: { code: string }[] }): string[] {
  return report.diagnostics.map(({ code }) => code);
}

/** Runs the program until it asks for `path`, whose answer never ends, and then sends a signal. */
export async function interruptAt(
  world: World,
  { args, path, signal }: { args: string[]; path: string; signal: Deno.Signal },
): Promise<Deno.CommandStatus> {
  const asked = Promise.withResolvers<void>();
  world.server.fault(path, (request) => {
    asked.resolve();
    return (stallAfter("PK") as (request: Request) => Response)(request);
  });
  const child = new Deno.Command(Deno.execPath(), {
    args: [...RUN_MAIN, ...args],
    cwd: world.tree.root,
    env: world.env,
    stdout: "null",
    stderr: "null",
  }).spawn();
  await Promise.race([asked.promise, child.status]);
  assert.equal(world.temporaryFiles().length, 1);
  child.kill(signal);
  return await child.status;
}
