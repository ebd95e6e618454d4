// Real Terraform is the judge of every byte.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { limiter } from "../../src/base/concurrency.ts";
import { makeTarGz, makeZip } from "../support/archives.ts";
import { GitRepository } from "../support/git.ts";
import { runProgram } from "../support/programs.ts";
import { withStatus } from "../support/registry/site.ts";
import { type Files, Tree } from "../support/tree.ts";
import {
  below,
  calls,
  LINUX,
  LOCK,
  requires,
  TWO_PLATFORMS,
  type World,
  worldTest,
} from "../support/world.ts";
import { ACCEPTED, REFUSED } from "./differential_cases.ts";

const TERRAFORM = ["terraform"];

async function publish({ server }: World): Promise<void> {
  const single = ["acme/z", "acme-x/a", "hashicorp/random", "hashicorp/null"];
  await server.signer();
  await Promise.all([
    server.addProvider("acme/alpha", ["1.0.0", "1.2.0", "1.10.0", "2.0.0", "2.1.0-beta1"]),
    server.addProvider("acme/beta", ["0.1.0", "0.9.0", "1.0.0"]),
    server.addProvider("acme/builds", ["1.0.0+b", "1.0.0+c", "1.0.0+a"]),
    server.addProvider("acme/narrow", ["1.0.0"], { platforms: ["linux_amd64"] }),
    server.addProvider("hashicorp/aws", ["1.0.0", "2.0.0"]),
    server.addProvider("acme/folders", ["1.0.0"], {
      files: (_, platform) => ({
        "docs/": "",
        "docs/a": "a",
        "./terraform-provider-folders": platform,
      }),
    }),
    ...single.map((address) => server.addProvider(address, ["1.0.0"])),
  ]);
  server.addModule("acme/net/aws", {
    "1.0.0": { "main.tf": requires({ alpha: "~> 1.0.0" }) },
    "1.1.0": {
      "main.tf": requires({ alpha: "~> 1.2.0" }),
      "sub/main.tf": requires({ beta: "< 1" }) + calls("up", "../"),
    },
    "2.0.0": { "main.tf": requires({ alpha: ">= 1.10" }) },
    "3.0.0-rc1": { "main.tf": requires({ beta: "0.1.0" }) },
  });
  server.addModule("acme/outer/aws", {
    "1.0.0": { "main.tf": calls("in", "./in"), "in/a.tf": calls("n", "acme/net/aws", "< 2") },
  }, { archive: "zip" });
  server.addModule("acme/escaping/aws", { "1.0.0": { "main.tf": calls("out", "../../..") } });
}

/** What `terraform providers lock` writes in each root, or null where it fails. */
async function terraformLocks(world: World, roots: Record<string, Files>, flags: string[]) {
  const inTurn = limiter(3);
  const locks = Object.entries(roots).map(([name, files]) =>
    inTurn(async () => {
      using copy = new Tree(files);
      const hasModules = Object.values(files).some((text) => String(text).includes("module"));
      for (const args of [...hasModules ? [["get"]] : [], ["providers", "lock", ...flags]]) {
        const { code, stderr } = await world.server.terraform(copy.root, args);
        if (code !== 0) return [name, { text: null, stderr }] as const;
      }
      return [name, { text: copy.read(LOCK), stderr: "" }] as const;
    })
  );
  return new Map<string, { text: string | null; stderr: string }>(await Promise.all(locks));
}

async function assertSameLocks(
  world: World,
  roots: Record<string, Files>,
  flags: string[],
): Promise<void> {
  for (const [name, files] of Object.entries(roots)) world.tree.write(below(name, files));
  await world.succeeds(["lock", ...flags, ...Object.keys(roots)]);
  const expected = await terraformLocks(world, roots, flags);
  const names = Object.keys(roots);
  assert.deepEqual(
    Object.fromEntries(names.map((name) => [name, world.tree.read(`${name}/${LOCK}`)])),
    Object.fromEntries([...expected].map(([name, { text, stderr }]) => [name, text ?? stderr])),
  );
}

worldTest("lock files are byte for byte Terraform's", async (world) => {
  await publish(world);
  await assertSameLocks(world, ACCEPTED, TWO_PLATFORMS);
  assert.deepEqual(world.lockedFolders(), Object.keys(ACCEPTED).sort());
  for (const root of ["folder-entries", "registry-nested", "one-build", "nothing"]) {
    const said = await world.terraform(world.tree.path(root), ["init", "-lockfile=readonly"]);
    assert.doesNotMatch(said, /Warning/);
  }
}, TERRAFORM);

worldTest("a root that Terraform refuses gets no lock file", async (world) => {
  await publish(world);
  const roots = Object.fromEntries(Object.entries(REFUSED).map(([name, one]) => [name, one[1]]));
  for (const [name, files] of Object.entries(roots)) world.tree.write(below(name, files));
  const before = world.tree.snapshot();
  const report = await world.json(["lock", ...TWO_PLATFORMS]);
  assert.equal(report.exit, 1);
  assert.deepEqual(
    Object.fromEntries(report.roots.map((root: Root) => [root.dir, root.reason?.code])),
    Object.fromEntries(Object.entries(REFUSED).map(([name, [code]]) => [name, code])),
  );
  assert.deepEqual(world.tree.snapshot(), before);
  const accepted = [...await terraformLocks(world, roots, TWO_PLATFORMS)]
    .filter(([, { text }]) => text !== null);
  assert.deepEqual(accepted, []);
}, TERRAFORM);

interface Root {
  dir: string;
  reason?: { code: string };
}

worldTest(
  "modules from git and the web give Terraform's locks, each fetched once",
  async (world) => {
    const { server } = world;
    await server.addProvider("acme/alpha", ["1.0.0", "1.2.0", "2.0.0"]);
    using repository = await GitRepository.create();
    const first = await repository.release("v1", {
      "main.tf": requires({ alpha: "1.0.0" }),
      "sub/main.tf": requires({ alpha: "< 2" }) + calls("up", "../"),
    });
    await repository.release("v2", { "main.tf": requires({ alpha: "1.2.0" }) });
    const files = { "m/main.tf": requires({ alpha: "~> 1.0" }) };
    const zip = makeZip(files);
    const digest = createHash("sha256").update(zip).digest("hex");
    const [zipUrl, tarUrl] = [server.serve("/m.zip", zip), server.serve("/m", makeTarGz(files))];
    const html = `<html><meta name="terraform-get" content="${zipUrl}//m"></html>`;
    const sources = {
      "git-tag": `git::${repository.url}?ref=v1`,
      "git-subdir": `git::${repository.url}//sub?ref=v1&depth=1`,
      "git-commit": `git::${repository.url}?ref=${first}`,
      "git-head": `git::${repository.url}`,
      "zip": `${zipUrl}//m`,
      "checksum": `${server.serve("/summed.zip", zip)}//m?checksum=sha256:${digest}`,
      "tar": `${tarUrl}//m?archive=tar.gz`,
      "header": server.serve("/header", withStatus(200, { "x-terraform-get": `${zipUrl}//m` })),
      "page": server.serve("/page", html),
      "absolute": repository.path("sub/.."),
    };
    const roots = Object.entries(sources).map(([name, one]) => [name, { "a.tf": calls("m", one) }]);
    for (const [name, files] of roots) world.tree.write(below(name as string, files as Files));
    await world.succeeds(["lock", "-dry-run", ...LINUX]);
    assert.equal(server.count("/m.zip"), 1);
    await assertSameLocks(world, Object.fromEntries(roots), LINUX);
  },
  [...TERRAFORM, "git"],
);

worldTest("hashes add up over runs, and mirrors give only h1, as in Terraform", async (world) => {
  const { server, tree, machine } = world;
  const [, release] = await server.addProvider("acme/alpha", ["1.0.0", "1.2.0"]);
  const [linux, darwin] = ["linux_amd64", "darwin_arm64"]
    .map((name) => release!.packages.find(({ platform }) => platform === name)!);
  const root = { "main.tf": requires({ alpha: "~> 1.0" }) };
  machine.write(below("mirror/registry.terraform.io/acme/alpha", {
    [linux!.filename]: linux!.zip,
    "1.2.0/darwin_arm64/terraform-provider-alpha": darwin!.h1,
  }));
  await assertSameLocks(world, { first: root }, LINUX);
  const locked = { ...root, [LOCK]: tree.read(`first/${LOCK}`) };
  await assertSameLocks(world, { second: locked }, ["-platform=windows_amd64"]);
  for (const flag of [`-fs-mirror=${machine.path("mirror")}`, `-net-mirror=${server.mirrorUrl}`]) {
    const name = flag.slice(1, 3);
    await assertSameLocks(world, { [name]: root, [`${name}2`]: locked }, [flag, ...TWO_PLATFORMS]);
    assert.doesNotMatch(tree.read(`${name}/${LOCK}`), /zh:/);
  }
}, TERRAFORM);

worldTest("odd SHA256SUMS give the zh hashes that Terraform records", async (world) => {
  const { server } = world;
  const signer = await server.signer();
  const extras = {
    manifest: `${"AB".repeat(32)}  terraform-provider-x_manifest.json\r\n`,
    malformed: "xyz  other.zip\n",
  };
  for (const [name, extra] of Object.entries(extras)) {
    const [release] = await server.addProvider(`acme/${name}`, ["1.0.0"]);
    const lines = release!.packages.map(({ sha256, filename }) => `${sha256}  ${filename}\n`);
    const sums = lines.join("") + extra;
    server.serve(release!.shasumsPath, sums);
    server.serve(`${release!.shasumsPath}.sig`, await signer.sign(sums));
  }
  const root = { "main.tf": requires({ manifest: null, malformed: null }) };
  await assertSameLocks(world, { root }, TWO_PLATFORMS);
}, TERRAFORM);

worldTest(
  "modules that only tests name are locked, so that a read-only init passes",
  async (world) => {
    await world.server.addProvider("acme/alpha", ["1.0.0", "2.0.0"]);
    await world.server.addProvider("acme/beta", ["1.0.0"]);
    world.server.addModule("acme/net/aws", { "1.0.0": { "main.tf": requires({ alpha: "< 2" }) } });
    world.tree.write({
      "main.tf": requires({ alpha: null }),
      "a.tftest.hcl":
        'mock_provider "unknown" {}\nrun "a" {\n module { source = "./tests/setup" }\n}\n',
      "tests/b.tftest.json": JSON.stringify({ run: { b: { module: { source: "acme/net/aws" } } } }),
      "tests/c.tofutest.hcl": 'run "c" {\n module { source = "./none" }\n}\n',
      "tests/setup/main.tf": requires({ beta: null }),
    });
    await world.succeeds(["lock"]);
    assert.deepEqual(world.lockedFolders(), [""]);
    assert.deepEqual(world.locked("."), ["acme/alpha 1.0.0", "acme/beta 1.0.0"]);
    const ours = world.tree.read(LOCK);
    await world.terraform(world.tree.root, ["init", "-lockfile=readonly"]);
    Deno.removeSync(world.tree.path(LOCK));
    await world.terraform(world.tree.root, ["init", "-upgrade"]);
    assert.equal(world.tree.read(LOCK), ours);
  },
  TERRAFORM,
);

worldTest("what only Terraform can unpack is read from where it has put it", async (world) => {
  const { server, tree, machine } = world;
  await server.addProvider("acme/alpha", ["1.0.0", "2.0.0"]);
  machine.write({ "m/main.tf": requires({ alpha: "< 2" }) + calls("in", "./in"), "m/in/a.tf": "" });
  await runProgram("tar", ["-cJf", "m.tar.xz", "m"], { cwd: machine.root });
  const url = server.serve("/m.tar.xz", Deno.readFileSync(machine.path("m.tar.xz")));
  server.addModule("acme/net/aws", ["1.0.0"]);
  server.serve(
    "/v1/modules/acme/net/aws/1.0.0/download",
    withStatus(204, { "x-terraform-get": url }),
  );
  tree.write({
    "main.tf": calls("outer", "./outer") + calls("net", "acme/net/aws//m", "~> 1.0"),
    "outer/main.tf": calls("packed", `${url}//m?b=1&a=2`),
  });
  assert.equal((await world.json(["lock", ...LINUX])).roots[0].reason.code, "module-not-installed");
  await world.terraform(tree.root, ["get"]);
  await world.succeeds(["lock", ...LINUX]);
  const ours = tree.read(LOCK);
  Deno.removeSync(tree.path(LOCK));
  await world.terraform(tree.root, ["providers", "lock", ...LINUX]);
  assert.equal(ours, tree.read(LOCK));
}, [...TERRAFORM, "tar", "xz"]);
