// `lock` beside `terraform providers lock`, on one loopback registry, in one run.
//
//   deno task bench:lock [ROOTS...] [--memory]
//
// ROOTS defaults to 30 and 289. --memory adds the peak memory with 700 MB packages. It needs Linux,
// terraform, openssl and gpg, and for --memory zip and GNU time.
import { createHash, randomBytes } from "node:crypto";
import { RUN_MAIN } from "../support/cli.ts";
import { runProgram } from "../support/programs.ts";
import { type Files, Tree } from "../support/tree.ts";
import { calls, LOCK, requires, World, ZIPS } from "../support/world.ts";

const PROVIDERS = ["alpha", "beta", "gamma", "delta"];
const PLATFORMS = ["darwin_amd64", "darwin_arm64", "linux_amd64", "linux_arm64"];
const FLAGS = PLATFORMS.map((platform) => `-platform=${platform}`);
const MB = 1_000_000;
const REPEATS = 5;

interface Measured {
  seconds: number;
  downloads: number;
}

/** Half of it is random, so that it deflates to half its size, much as a program does. */
function program(bytes: number): Uint8Array {
  return new TextEncoder().encode(randomBytes(bytes / 2).toString("hex"));
}

function monorepo(roots: number): Files {
  const files: Files = { "modules/base/main.tf": requires({ gamma: ">= 1.0", delta: null }) };
  for (let at = 0; at < roots; at++) {
    files[`roots/${at}/main.tf`] = requires({ alpha: "~> 1.0", beta: "1.0.0" }) +
      calls("base", "../../modules/base");
  }
  return files;
}

async function measure({ server }: World, work: () => Promise<unknown>): Promise<Measured> {
  const [downloads, start] = [server.count(ZIPS), performance.now()];
  await work();
  return { seconds: (performance.now() - start) / 1000, downloads: server.count(ZIPS) - downloads };
}

function median(runs: Measured[]): Measured {
  return runs.toSorted((a, b) => a.seconds - b.seconds)[runs.length >> 1]!;
}

async function compare(count: number): Promise<void> {
  await using world = await World.create();
  for (const name of PROVIDERS) {
    const files = () => ({ [`terraform-provider-${name}`]: program(3.6 * MB) });
    await world.server.addProvider(`acme/${name}`, ["1.0.0"], { platforms: PLATFORMS, files });
  }
  const roots = Array.from({ length: count }, (_, at) => `roots/${at}`);
  world.tree.write(monorepo(count));
  using theirs = new Tree(monorepo(count));

  // `get` is needed first, but is left out of Terraform's time.
  for (const root of roots) await world.terraform(theirs.path(root), ["get"]);
  const terraform = await measure(world, async () => {
    for (const root of roots) {
      await world.terraform(theirs.path(root), ["providers", "lock", ...FLAGS]);
    }
  });

  const ours = async (cache: string): Promise<Measured> => {
    const env = { ...world.env, HCLSEMVER_CACHE_DIR: world.machine.path(cache) };
    // The tests' own runner reuses a process, which would leave start-up out.
    const measured = await measure(world, async () => {
      const args = [...RUN_MAIN, "lock", ...FLAGS];
      const result = await runProgram(Deno.execPath(), args, { cwd: world.tree.root, env });
      if (result.code !== 0) throw new Error(result.stderr);
    });
    for (const path of roots.map((root) => `${root}/${LOCK}`)) {
      if (world.tree.read(path) !== theirs.read(path)) throw new Error(`${path} differs`);
      Deno.removeSync(world.tree.path(path));
    }
    return measured;
  };
  await ours("while Deno compiles the source");
  const [cold, warm]: [Measured[], Measured[]] = [[], []];
  for (let run = 0; run < REPEATS; run++) {
    cold.push(await ours(`cache ${run}`));
    warm.push(await ours(`cache ${run}`));
  }

  console.log(`\n${count} roots, 4 providers, 4 platforms, 2 MB packages; identical lock files`);
  const rows = { terraform, "hclsemver, cold": median(cold), "hclsemver, warm": median(warm) };
  for (const [name, { seconds, downloads }] of Object.entries(rows)) {
    const ratio = `${(terraform.seconds / seconds).toFixed(0)}x`;
    const time = `${seconds.toFixed(2).padStart(7)} s`;
    console.log(`  ${name.padEnd(16)}${time}${ratio.padStart(7)}  ${downloads} downloads`);
  }
}

/** Serves one provider whose zips are each 700 MB, from disk. */
async function publishLarge({ server, machine }: World): Promise<void> {
  const [release] = await server.addProvider("acme/large", ["1.0.0"], { platforms: PLATFORMS });
  machine.write({ "large/terraform-provider-large": "" });
  const cwd = machine.path("large");
  const signer = await server.signer();
  let sums = "";
  for (const { platform, filename } of release!.packages) {
    const path = `${cwd}/terraform-provider-large`;
    Deno.truncateSync(path);
    for (let at = 0; at < 70; at++) {
      Deno.writeFileSync(path, randomBytes(10 * MB), { append: true });
    }
    await runProgram("zip", ["-1", filename, "terraform-provider-large"], { cwd });
    const hash = createHash("sha256");
    for await (const chunk of Deno.openSync(`${cwd}/${filename}`).readable) hash.update(chunk);
    const [shasum, [os, arch]] = [hash.digest("hex"), platform.split("_")];
    sums += `${shasum}  ${filename}\n`;
    server.serve(`/v1/providers/acme/large/1.0.0/download/${os}/${arch}`, {
      ...{ os, arch, filename, shasum },
      download_url: `/large/${filename}`,
      shasums_url: release!.shasumsPath,
      shasums_signature_url: `${release!.shasumsPath}.sig`,
      signing_keys: { gpg_public_keys: [{ ascii_armor: signer.publicKey }] },
    });
  }
  server.serveFolder("/large/", cwd);
  server.serve(release!.shasumsPath, sums);
  server.serve(`${release!.shasumsPath}.sig`, await signer.sign(sums));
}

async function peakMemory(): Promise<void> {
  await using world = await World.create();
  await publishLarge(world);
  await world.server.addTerraform("1.9.8");
  world.tree.write({
    "main.tf": requires({ large: null }),
    "bundle.hcl": `terraform { version = "1.9.8" }
      providers { large = { versions = ["1.0.0"], source = "acme/large" } }\n`,
  });
  console.log("\nPeak memory with 700 MB packages, cold cache; four at once, and one in a bundle");
  for (const args of [["lock", ...FLAGS], ["mirror", "out", ...FLAGS], ["bundle", "bundle.hcl"]]) {
    const env = { ...world.env, HCLSEMVER_CACHE_DIR: world.machine.path(args[0]!) };
    const timed = ["-f", "%M %e", Deno.execPath(), ...RUN_MAIN, ...args];
    const { code, stderr } = await runProgram("time", timed, { cwd: world.tree.root, env });
    if (code !== 0) throw new Error(stderr);
    const [kibibytes, seconds] = stderr.trim().split(" ").map(Number);
    console.log(`  ${args[0]!.padEnd(8)}${Math.round(kibibytes! * 1024 / MB)} MB in ${seconds} s`);
  }
}

const counts = Deno.args.filter((arg) => arg !== "--memory").map(Number);
for (const count of counts.length > 0 ? counts : [30, 289]) await compare(count);
if (Deno.args.includes("--memory")) await peakMemory();
