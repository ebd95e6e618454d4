import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { RELEASE } from "../../src/base/release.ts";
import { COMMANDS } from "../../src/cli/command_table.ts";
import { makeTarGz } from "../support/archives.ts";
import { BUNDLE, CONFIG, MAIN, PROJECT } from "../support/cli.ts";
import { GitRepository, isolatedGitEnv } from "../support/git.ts";
import { runProgram, testWith } from "../support/programs.ts";
import { Site } from "../support/registry/site.ts";
import { moduleBlock, oneRule } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";

const FILES = { "versions.yaml": oneRule('"*": 2'), "main.tf": moduleBlock("1.0.0") };

function filesIn(folder: string, prefix: string): Record<string, Uint8Array> {
  return Object.assign(
    {},
    ...[...Deno.readDirSync(folder)].map(({ name, isDirectory }) =>
      isDirectory
        ? filesIn(join(folder, name), `${prefix}/${name}`)
        : { [`${prefix}/${name}`]: Deno.readFileSync(join(folder, name)) }
    ),
  );
}

/** Serves the project, and a package registry that holds only `yaml`, for a Deno with no cache. */
async function publish(site: Site, cache: Tree): Promise<Record<string, string>> {
  const info = await runProgram(Deno.execPath(), [
    "info",
    "--json",
    "--config",
    CONFIG,
    "--frozen",
    MAIN,
  ]);
  const { version, localPath } = Object.values<Record<string, string>>(
    JSON.parse(info.stdout).npmPackages,
  ).find(({ name }) => name === "yaml")!;
  const tarball = site.serve("/npm/yaml.tgz", makeTarGz(filesIn(localPath!, "package")));
  site.serve("/npm/yaml", {
    name: "yaml",
    "dist-tags": { latest: version },
    versions: { [version!]: { name: "yaml", version, dist: { tarball } } },
  });
  for (
    const [path, bytes] of Object.entries({
      ...filesIn(join(PROJECT, "src"), "/src"),
      "/hclsemver.js": Deno.readFileSync(BUNDLE),
    })
  ) {
    const type = path.endsWith(".ts") ? "application/typescript" : "text/javascript";
    site.serve(path, () => new Response(bytes.slice(), { headers: { "content-type": type } }));
  }
  return {
    DENO_DIR: cache.path("deno"),
    NPM_CONFIG_REGISTRY: site.url("/npm/"),
    DENO_NO_UPDATE_CHECK: "1",
  };
}

for (const path of ["/hclsemver.js", "/src/main.ts"]) {
  Deno.test(`${path} runs from a URL, with no configuration and no cache`, async () => {
    await using site = new Site();
    using cache = new Tree();
    using tree = new Tree(FILES);
    const args = ["run", "--no-prompt", "--allow-read", "--allow-write=.", site.url(path)];
    const { code, stderr } = await runProgram(Deno.execPath(), args, {
      cwd: tree.root,
      env: await publish(site, cache),
    });
    assert.equal(code, 0, stderr);
    assert.deepEqual(tree.snapshot(), { ...FILES, "main.tf": moduleBlock("2.0.0") });
    assert.equal(site.count(/^\/npm\//) > 0, path.endsWith(".ts"));
  });
}

testWith(["git"], "deno install -g works from the bundle and from a clone", async () => {
  await using site = new Site();
  using home = new Tree();
  using origin = await GitRepository.create();
  await origin.commit({
    ...filesIn(join(PROJECT, "src"), "src"),
    "deno.json": Deno.readFileSync(CONFIG),
  });
  await runProgram("git", ["clone", origin.url, home.path("clone")], { env: isolatedGitEnv() });
  const env = {
    ...await publish(site, home),
    PATH: `${join(Deno.execPath(), "..")}:${Deno.env.get("PATH")}`,
  };
  for (
    const [cwd, script] of [[home.root, site.url("/hclsemver.js")], [
      home.path("clone"),
      "src/main.ts",
    ]] as const
  ) {
    const args = [
      "install",
      "-g",
      "-f",
      "--root",
      home.path("tools"),
      "-n",
      "hclsemver",
      "-RWNE",
      "--allow-run",
      script,
    ];
    const installed = await runProgram(Deno.execPath(), args, { cwd, env });
    assert.equal(installed.code, 0, installed.stderr);
    using tree = new Tree(FILES);
    const { stderr } = await runProgram(home.path("tools/bin/hclsemver"), [], {
      cwd: tree.root,
      env,
    });
    assert.equal(tree.read("main.tf"), moduleBlock("2.0.0"), stderr);
  }
}, { unixOnly: true });

Deno.test("the bundle loads nothing but the runtime's own modules", async () => {
  const { stdout } = await runProgram(Deno.execPath(), ["info", "--json", "--no-config", BUNDLE]);
  const specifiers: string[] = JSON.parse(stdout).modules.map((
    { specifier }: { specifier: string },
  ) => specifier);
  assert.deepEqual(specifiers.filter((specifier) => !specifier.startsWith("node:")).length, 1);
  const code = Deno.readTextFileSync(BUNDLE);
  assert.doesNotMatch(code, /\bimport\((?!"node:)|import\.meta|LOG_TOKENS\)|browser\/dist/);
  assert.ok(code.startsWith(`/*! hclsemver ${RELEASE}.`));
});

// Deno itself stands in for the base runtime, so the result is read and not run.
Deno.test("a compiled binary embeds the whole bundle, with no FFI, prompts or code cache", {
  ignore: Deno.build.os !== "linux",
}, async () => {
  const bundle = Deno.readFileSync(BUNDLE);
  using tree = new Tree({ "deno.json": Deno.readFileSync(CONFIG), "dist/hclsemver.js": bundle });
  const platform = Deno.build.arch === "x86_64" ? "linux_amd64" : "linux_arm64";
  const args = ["run", "--no-config", "-A", join(PROJECT, ".ci/compile.ts"), platform];
  const { code, stderr } = await runProgram(Deno.execPath(), args, {
    cwd: tree.root,
    env: { DENORT_BIN: Deno.execPath() },
  });
  assert.equal(code, 0, stderr);
  const binary = Buffer.from(Deno.readFileSync(tree.path(`dist/${platform}/hclsemver`)).buffer);
  assert.ok(binary.includes(Buffer.from(bundle)));
  const settings = binary.subarray(binary.lastIndexOf('"permissions":{')).toString(
    "latin1",
    0,
    2000,
  );
  assert.match(settings, /"allow_read":\[\]/);
  assert.match(settings, /"allow_ffi":null/);
  assert.match(settings, /"prompt":false/);
  const cache = binary.subarray(binary.lastIndexOf('"code_cache_key":')).toString("latin1", 0, 21);
  assert.equal(cache, '"code_cache_key":null');
});

testWith(
  ["sh", "awk", "git"],
  "the smoke test passes for the bundle, and fails for a program that does nothing",
  async () => {
    const smoke = (...command: string[]) =>
      runProgram("sh", [".ci/smoke", ...command], { cwd: PROJECT });
    const permissions = ["-RWNE", "--allow-run", "--allow-sys", "--no-prompt"];
    const { stdout, stderr } = await smoke(
      Deno.execPath(),
      "run",
      ...permissions,
      "dist/hclsemver.js",
    );
    assert.equal(stdout, "smoke: passed\n", stderr);
    assert.equal((await smoke("true")).code, 1);
  },
  { unixOnly: true },
);

Deno.test("the smoke test runs every command", () => {
  const script = Deno.readTextFileSync(join(PROJECT, ".ci/smoke"));
  assert.deepEqual(Object.keys(COMMANDS).filter((name) => !script.includes(`"$@" ${name} `)), []);
});
