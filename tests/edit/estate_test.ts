// Real Terraform says what each tier of a generated estate installs, before and after `update`.
import assert from "node:assert/strict";
import { cpSync, existsSync } from "node:fs";
import { dirname } from "node:path";
import { NO_SETTINGS } from "../../src/config/loader.ts";
import { readTree } from "../../src/pins/tree.ts";
import { changesIn, fileChanges } from "../../src/plan/outcome.ts";
import { RuleIndex } from "../../src/policy/rule_index.ts";
import { tierResolver } from "../../src/policy/tier_of.ts";
import { DENO_DIR, hclsemverJson } from "../support/cli.ts";
import {
  type Deployment,
  type Estate,
  generateEstate,
  NET,
  RELEASES,
  type Subject,
} from "../support/generated_estate.ts";
import { GitRepository, NO_SUBMODULES } from "../support/git.ts";
import { decode, loaderOf, planTree, policyOf } from "../support/in_memory.ts";
import { testWith } from "../support/programs.ts";
import { Random, scaled } from "../support/random.ts";
import { runTerraform } from "../support/terraform.ts";
import { Tree } from "../support/tree.ts";
import { LOCK } from "../support/world.ts";

const SEEDS = Number(Deno.env.get("HCLSEMVER_TEST_SEEDS") ?? 16);
const PLATFORM = `${Deno.build.os}_${Deno.build.arch === "x86_64" ? "amd64" : "arm64"}`;

/** For each subject the versions that are installed: a module has one for each call. */
type Installed = Record<Subject, string[]>;

const compare = (a: string, b: string) => a.localeCompare(b, "en", { numeric: true });

/**
 * Undefined if `init` fails. There is only one Terraform here, so the judge turns `required_version`
 * and the version file into constraints on a provider that has Terraform's version numbers.
 */
async function installed(
  tree: Tree,
  { folder, source }: Deployment,
  { mirror, env }: { mirror: Tree; env: Record<string, string> },
  keepsLock = true,
): Promise<Installed | undefined> {
  const asProvider = (version: string) =>
    `    core = { source = "acme/core", version = "${version}" }\n`;
  using copy = new Tree(Object.fromEntries(
    Object.entries(tree.snapshot()).map(([path, text]) => [
      path,
      text.replace(
        / {2}required_version = "(.*)"\n(.*\n)/,
        (_, version, next) => next + asProvider(version),
      ),
    ]),
  ));
  // As Terragrunt does, run a unit in a copy of its source.
  const root = source ? `${dirname(source)}/unit` : folder;
  for (const from of source ? [source, folder] : []) {
    cpSync(copy.path(from), copy.path(root), { recursive: true });
  }
  const versionFile = [`${folder}/.terraform-version`, ".terraform-version"].find((one) =>
    existsSync(copy.path(one))
  );
  if (versionFile) {
    copy.write({
      [`${root}/tool.tf`]: 'module "tool" {\n  source = "./tool"\n}\n',
      [`${root}/tool/main.tf`]: `terraform {\n  required_providers {\n${
        asProvider(copy.read(versionFile).trim())
      }  }\n}\n`,
    });
  }
  if (!keepsLock) copy.write({ [`${root}/${LOCK}`]: "" });
  const cliConfig =
    `provider_installation {\n  filesystem_mirror {\n    path = "${mirror.root}"\n  }\n}\n`;
  const { code, stderr } = await runTerraform(copy.path(root), ["init"], {
    cliConfig,
    env: { ...env, ...NO_SUBMODULES },
  });
  if (code !== 0) {
    assert.match(stderr, /Failed to query available provider packages/);
    return undefined;
  }
  const read = (path: string) =>
    existsSync(copy.path(`${root}/${path}`)) ? copy.read(`${root}/${path}`) : "";
  const locked = (name: string) =>
    [...read(LOCK).matchAll(new RegExp(`acme/${name}" \\{\\s+version += "(.*)"`, "g"))].map((
      [, one],
    ) => one!);
  const modules: { Key: string; Source: string }[] =
    JSON.parse(read(".terraform/modules/modules.json") || "{}").Modules ?? [];
  const net = modules.sort((a, b) => compare(a.Key, b.Key)).flatMap(({ Source }) =>
    /ref=v(.*)/.exec(Source)?.[1] ?? []
  );
  return { alpha: locked("alpha"), core: locked("core"), net };
}

/** Whether a version is within a tier's target, or within the range that a strategy makes of it. */
function isAllowed(
  estate: Estate,
  subject: Subject,
  tier: string,
  version: string,
  isFixed: boolean,
): boolean {
  const target = estate.targets[subject][tier];
  if (target === undefined) return false;
  if (compare(version, target) <= 0) return true;
  const isRange = estate.ranges.includes(subject);
  if (subject === "net" || estate.strategy === "exact" || isFixed && !isRange) return false;
  return version.split(".")[0] === target.split(".")[0] && !(subject === "core" && isRange);
}

testWith(
  ["terraform", "git"],
  "what initialised still does, and no tier installs more than it may",
  async () => {
    using repository = await GitRepository.create(RELEASES.net.map((one) => `v${one}`));
    using mirror = new Tree(
      Object.fromEntries(
        (["alpha", "core"] as const).flatMap((name) =>
          RELEASES[name].map((version) => [
            `registry.terraform.io/acme/${name}/${version}/${PLATFORM}/terraform-provider-${name}`,
            version,
          ])
        ),
      ),
    );
    using home = new Tree({ "cli.tfrc": "" });
    const env = { ...repository.standInFor(NET), DENO_DIR, HCLSEMVER_CACHE_DIR: home.root };
    const seen = { moved: 0, behind: 0, widened: 0 };
    for (let seed = 0; seed < SEEDS; seed++) {
      const estate = generateEstate(new Random(seed));
      using tree = new Tree(estate.files);
      const locks = seed % 2 === 0;
      const run = (...args: string[]) =>
        hclsemverJson(tree, args, { ...env, TF_CLI_CONFIG_FILE: home.path("cli.tfrc") });
      const update = () => run("update", ...locks ? ["-lock", "-fs-mirror", mirror.root] : []);
      const before = await Promise.all(
        estate.deployments.map((one) => installed(tree, one, { mirror, env })),
      );
      const report = await update();
      const written = tree.snapshot();
      const { diagnostics } = await run("check");
      await update();
      assert.deepEqual(tree.snapshot(), written, `seed ${seed}: a second run changed something`);
      seen.widened += report.changes.filter(({ file, to }: Record<string, string>) =>
        file!.startsWith("modules/") && /^>=.*</.test(to!)
      ).length;

      await Promise.all(estate.deployments.map(async (deployment, at) => {
        const { tier, folder } = deployment;
        const [old, label] = [before[at], `seed ${seed}, ${tier} in ${folder}`];
        if (!old) {
          return;
        }
        const hasLock = `${folder}/${LOCK}` in written;
        // Without -lock, a lock file that no longer fits has to be named, and is then made again.
        const isStale = !locks && diagnostics.some(({ code, file }: Record<string, string>) =>
          code === "lock-stale" && file === `${folder}/${LOCK}`
        );
        if (isStale) {
          assert.ok(
            report.staleLocks.some(({ file }: Record<string, string>) =>
              file === `${folder}/${LOCK}`
            ),
            label,
          );
        }
        const now = await installed(tree, deployment, { mirror, env }, !isStale);
        assert.ok(now, `${label} no longer initialises`);
        for (const subject of ["alpha", "core", "net"] as const) {
          const versions: string[] = now[subject];
          for (const [index, version] of versions.entries()) {
            const was: string = old[subject][index]!;
            const target = estate.targets[subject][tier];
            const what: string =
              `${label}: ${subject} ${was} → ${version}, with the target ${target}`;
            const isFixed = subject === "alpha" ? hasLock : subject === "net" ||
              [`${folder}/.terraform-version`, ".terraform-version"].some((one) =>
                one in written
              );
            if (subject === "alpha" && isStale) continue;
            if (compare(version, was) > 0) {
              seen.moved++;
              assert.ok(isAllowed(estate, subject, tier, version, isFixed), what);
            } else if (isFixed) assert.equal(version, was, what);
            if (
              target === undefined || compare(version, target) >= 0 || isIgnored(written, subject)
            ) continue;
            seen.behind++;
            const isNamed = ({ file, message }: Record<string, string>) =>
              file?.startsWith(folder) || file?.startsWith("modules/") ||
              file === ".terraform-version" || message!.includes(folder);
            const about =
              { alpha: /alpha/, core: /required_version|terraform/, net: /module "m/ }[subject];
            assert.ok(
              diagnostics.filter(isNamed).some(({ message }: Error) => about.test(message)),
              `${what}, has no finding`,
            );
          }
        }
      }));
    }
    assert.ok(Object.values(seen).every((count) => count >= SEEDS / 8), JSON.stringify(seen));
  },
  { unixOnly: true },
);

/** A mark may keep a provider behind, and asks for silence. */
function isIgnored(files: Record<string, string>, subject: Subject): boolean {
  return subject === "alpha" &&
    Object.values(files).some((text) => text.includes("hclsemver:ignore"));
}

Deno.test("on many more estates, a second run plans nothing", () => {
  let changed = 0;
  // In the listed ones, one edit changes how another is judged.
  for (
    const seed of [
      4408,
      5340,
      6898,
      10187,
      12594,
      12691,
      16351,
      16531,
      ...Array(scaled(SEEDS * 50)).keys(),
    ]
  ) {
    const { files } = generateEstate(new Random(seed));
    const { tiers, varFiles, rules } = policyOf(files["versions.yaml"]!);
    const settings = { ...NO_SETTINGS, varFiles, tierOf: tierResolver(tiers, []) };
    const plan = () =>
      planTree(
        readTree(loaderOf(files, settings), { engine: "terraform", isIgnored: () => false }),
        new RuleIndex(rules),
      );
    for (const { path, after } of fileChanges(plan())) {
      files[path] = decode(after);
      changed++;
    }
    assert.deepEqual(
      changesIn(plan()).map(({ pin, to }) => `${pin.file} ${pin.version} → ${to}`),
      [],
      `seed ${seed}`,
    );
  }
  assert.ok(changed > scaled(SEEDS * 50));
});
