// What the page of each command says. tests/report/html_browser_test.ts covers what they share.
import assert from "node:assert/strict";
import { Browser, browserTest } from "../support/browser.ts";
import { hclsemver, PROJECT } from "../support/cli.ts";
import { assertAccessible, dataOf, headlineOf, pinsOf } from "../support/html_page.ts";
import { testWith } from "../support/programs.ts";
import { RegistryServer } from "../support/registry_server.ts";
import { providerBlock } from "../support/samples.ts";
import { type Files, Tree } from "../support/tree.ts";

const VPC = "acme/vpc/aws";

/** A module block on three lines. */
function call(name: string, version?: string, source = VPC): string {
  const line = version === undefined ? "" : `version = ${version}`;
  return `module "${name}" {\n  source = "${source}"\n  ${line}\n}\n`;
}

async function listPage(files: Files, ...args: string[]): Promise<string> {
  using tree = new Tree(files);
  const { stdout, stderr, code } = await hclsemver(tree, ["list", "-format", "html", ...args]);
  assert.equal(code, 0, stderr);
  return stdout;
}

/** Without the place, in the order of the names. */
function standings(html: string): string[] {
  return pinsOf(html).map((pin) => pin.replace(/^\S+ /, "")).sort();
}

Deno.test("list: each pin is judged against the target of its tier", async () => {
  const html = await listPage({
    "versions.yaml": `tiers: [dev, prd]
modules:
  - { source: "${VPC}", versions: { dev: "2.0.0", prd: { version: "1.5.0", strategy: exact } } }
  - { source: "acme/app", versions: { "*": "3.0.0" } }`,
    "dev/main.tf": call("a", '"1.5.0"') + call("b", '"2.0.0"') + call("c", '"2.1.0"') +
      call("d", '"~> 1.0"') + call("e", '">= 1.0"') + call("f") +
      call("g", '"1.0.0" # hclsemver:ignore') + call("h", '"1.0.0"', "acme/other/aws") +
      call("i", undefined, "git::https://git.example.com/acme/app.git?ref=v2.0.0") +
      call("j", undefined, "git::https://git.example.com/acme/app.git?ref=main"),
    "prd/main.tf": call("k", '"1.5.0"') + call("l", '"~> 1.5"'),
  });
  assert.deepEqual(standings(html), [
    'a: 1.5.0, behind, 2.0.0 (should be "2.0.0")',
    "b: 2.0.0, on target, 2.0.0",
    "c: 2.1.0, ahead, 2.0.0",
    'd: ~> 1.0, behind, 2.0.0 (should be "~> 2.0")',
    "e: >= 1.0, on target, 2.0.0",
    'f: (none), not judged, 2.0.0 (module "f" has no version)',
    "g: 1.0.0, ignored, 2.0.0",
    "h: 1.0.0, no target",
    'i: v2.0.0, behind, 3.0.0 (should be "v3.0.0")',
    'j: main, not judged, 3.0.0 (module "j" follows "main", which is not a version tag)',
    "k: 1.5.0, on target, 1.5.0",
    'l: ~> 1.5, to rewrite, 1.5.0 (should be "1.5.0")',
  ]);
  assert.equal(headlineOf(html), "3 of 12 pins are behind the target");
  assert.match(html, /2 pins could not be judged/);
  assert.deepEqual(dataOf(html).tiers, ["dev", "prd"]);
});

Deno.test("list: a pin is behind by its version, whatever update can do about it", async () => {
  const html = await listPage({
    "versions.yaml": `modules:
  - { source: "${VPC}", deny: ["2.0.0"], versions: { "*": "2.0.0" } }
  - { source: "acme/db/aws", versions: { "*": "2.0.0" } }
  - { source: "acme/app", versions: { "*": { version: "3.0.0", tag: "v3.0.0" } } }`,
    "main.tf": call("a", '"1.0.0"') + call("b", '"^1.0"', "acme/db/aws") +
      call("c", '"^2.0"', "acme/db/aws") + call("d", '"soon"', "acme/db/aws") +
      call("e", undefined, "git::https://git.example.com/acme/app.git?ref=3.0.0"),
  });
  assert.deepEqual(standings(html).map((pin) => pin.replace(/ \(.*/, "")), [
    "a: 1.0.0, behind, 2.0.0",
    "b: ^1.0, behind, 2.0.0",
    "c: ^2.0, to rewrite, 2.0.0",
    "d: soon, not judged, 2.0.0",
    "e: 3.0.0, to rewrite, 3.0.0",
  ]);
  assert.match(standings(html)[0]!, /denied/);
});

Deno.test("list: without rules, pins are compared with the highest release in use", async () => {
  const html = await listPage({
    "main.tf": call("a", '"1.9.0"') + call("b", '"1.10.0"') + call("c", '"~> 1.2"') +
      call("d", '"2.0.0-rc.1"') + call("e", '"9.0.0" # hclsemver:ignore') +
      call("f", undefined, "acme/other/aws"),
  });
  assert.deepEqual(standings(html), [
    "a: 1.9.0, behind, 1.10.0",
    "b: 1.10.0, at highest, 1.10.0",
    "c: ~> 1.2, at highest, 1.10.0",
    "d: 2.0.0-rc.1, ahead, 1.10.0",
    "e: 9.0.0, ignored, 1.10.0",
    "f: (none), not judged (no pin of it names a version)",
  ]);
  assert.equal(headlineOf(html), "1 of 6 pins is behind the highest version in use");
});

Deno.test("list: the headline does not call a tree fine that could not be judged", async () => {
  const policy = (version: string) =>
    `modules: [{ source: "${VPC}", versions: { "*": "${version}" } }]`;
  const good = { "versions.yaml": policy("1.0.0"), "main.tf": call("a", '"1.0.0"') };
  const cases: [Files, string][] = [
    [{}, "No pins were found"],
    [good, "No pin is behind the target"],
    [{ ...good, "b.tf": call("b") }, "No pin is known to be behind the target"],
    [{ ...good, "versions.yaml": policy("soon") }, "No pin is known to be behind the target"],
    [{ ...good, "b.tf": 'module "b" {' }, "No pin is known to be behind the target"],
  ];
  for (const [files, expected] of cases) {
    using tree = new Tree(files);
    assert.equal(headlineOf((await hclsemver(tree, ["list", "-format=html"])).stdout), expected);
  }
});

Deno.test("list: a file that cannot be read is in the page, on stderr and in the exit code", async () => {
  using tree = new Tree({ "main.tf": call("a", '"1.0.0"'), "dev/broken.tf": 'module "b" {' });
  const { code, stdout, stderr } = await hclsemver(tree, ["list", "-format", "html", "-quiet"]);
  assert.equal(code, 1);
  assert.match(stderr, /dev\/broken\.tf/);
  const { diagnostics, texts } = dataOf(stdout);
  assert.deepEqual(
    diagnostics.map(([severity, , , , folder, file]) =>
      [severity, folder, file].map((id) => texts[id])
    ),
    [["error", "dev/", "broken.tf"]],
  );
});

Deno.test("list: a shared pin names each user, and where its version is written", async () => {
  const args = ["list", "-format", "html", "-dir", "."];
  const { stdout } = await hclsemver(`${PROJECT}/fixtures/var-files`, args);
  const shared = pinsOf(stdout).filter((pin) => /^app\/main\.tf.*defined at/.test(pin));
  assert.deepEqual(
    [...new Set(shared.map((pin) => /for (\S+); defined at \1:\d/.exec(pin)?.[1]))].sort(),
    ["app/dev.tfvars", "app/prd.tfvars"],
  );
});

Deno.test("list: the flags narrow the page, and the same tree gives the same bytes", async () => {
  const files = {
    "versions.yaml": "tiers: [dev, prd]\nmodules: []",
    "dev/main.tf": call("a", '"1.0.0"'),
    "prd/main.tf": call("b", '"1.0.0"'),
  };
  const html = await listPage(files, "-tier", "prd");
  assert.deepEqual(pinsOf(html), ["prd/main.tf:3 b: 1.0.0, at highest, 1.0.0"]);
  assert.equal(await listPage(files, "-tier", "prd"), html);
});

Deno.test("list: a password in a source is not in the page", async () => {
  const source = "git::https://ci:SECRET@git.example.com/acme/app.git?ref=v1.0.0&sshkey=SECRET";
  const html = await listPage({ "main.tf": call("a", undefined, source) });
  assert.match(html, /git\.example\.com\/acme\/app/);
  assert.doesNotMatch(html, /SECRET/i);
});

Deno.test("list: 15,000 pins in deep folders make a page of less than 2 MB", async () => {
  const files = Object.fromEntries(Array.from({ length: 1500 }, (_, at) => [
    `namespaces/live.platform.example.com/a-service-with-a-long-name-${at}/resources/main.tf`,
    Array.from(
      { length: 10 },
      (_, one) => call(`call_${at}_${one}`, `"1.${at % 9}.0"`, `acme/module-${one}/aws`),
    ).join(""),
  ]));
  const html = await listPage(files);
  assert.equal(dataOf(html).pins.length, 15_000);
  assert.ok(new Blob([html]).size < 2_000_000);
});

testWith(["openssl"], "outdated: each pin is judged against the releases", async () => {
  await using server = await RegistryServer.start();
  server.addModule(VPC, ["1.0.0", "2.0.0", "2.1.0", "2.1.1", "2.2.0"]);
  server.listProvider("hashicorp/aws", ["5.0.0", "5.4.0"]);
  server.publishDates(VPC, { "2.0.0": "2025-01-05", "2.1.0": "2025-02-05", "2.1.1": "2025-03-05" });
  using tree = new Tree({
    "versions.yaml": `modules: [{ source: "${VPC}", deny: ["2.2.0"], versions: { "*": "*" } }]`,
    "main.tf": call("a", '"~> 1.0"') + call("b", '"2.0.0"') + call("c", '"2.1.0"') +
      call("d", '"2.1.1"') + call("e", '"3.0.0"') + call("f", '"1.0.0" # hclsemver:ignore') +
      call("g", '"1.0.0"', "acme/gone/aws"),
    "app/main.tf": providerBlock("~> 5.0"),
    "app/.terraform.lock.hcl":
      'provider "registry.terraform.io/hashicorp/aws" {\n  version = "5.0.0"\n}\n',
  });
  const env = { ...server.env, HCLSEMVER_NOW: "2026-01-31" };
  const { code, stdout: html } = await hclsemver(tree, ["outdated", "-format", "html"], env);
  assert.equal(code, 1);
  assert.deepEqual(standings(html).map((pin) => pin.replace(/ \(.*/, "")), [
    "a: ~> 1.0, major, 2.1.1",
    "aws: ~> 5.0, lock only, 5.4.0",
    "b: 2.0.0, minor, 2.1.1",
    "c: 2.1.0, patch, 2.1.1",
    "d: 2.1.1, up to date, 2.1.1",
    "e: 3.0.0, no release, 2.1.1",
    "f: 1.0.0, ignored, 2.1.1",
    "g: 1.0.0, not judged",
  ]);
  const [a, aws, ...others] = standings(html);
  assert.match(
    a!,
    /allows 1\.0\.0; 2\.1\.1 came out on 2025-03-05; behind since 2025-01-05; 2\.2\.0 is denied/,
  );
  assert.match(aws!, /locked at 5\.0\.0; allows 5\.4\.0/);
  assert.match(others.at(-1)!, /could not be looked up/);
  assert.match(html, /looked up on 2026-01-31/);
  assert.equal(headlineOf(html), "4 of 8 pins can move to a newer release");
  assert.match((await hclsemver(tree, ["outdated"], env)).stdout, /^4 of 8 pins in/m);

  const args = ["outdated", "-format", "html", "-kind", "provider"];
  assert.equal((await hclsemver(tree, args, env)).code, 0);
  assert.equal((await hclsemver(tree, [...args, "-exit-code"], env)).code, 1);
});

async function impactPage(...args: string[]) {
  await using server = await RegistryServer.start();
  const variable = (name: string, value: string) => `variable "${name}" { default = ${value} }\n`;
  const uses = 'resource "terraform_data" "a" {\n  input = var.zones\n}\n';
  const second = variable("instance_size", "1") + variable("zones", "3") + uses;
  server.addModule(VPC, {
    "1.0.0": { "main.tf": variable("size", "1") + variable("zones", "2") + uses },
    "2.0.0": { "main.tf": second, "UPGRADE-2.0.md": "# Upgrading" },
    "3.0.0": { "main.tf": second },
  });
  server.addModule("acme/db/aws", {
    "1.0.0": { "main.tf": "" },
    "2.0.0": { "main.tf": "module {" },
  });
  const required = [..."abcd"].map((name) => `variable "${name}" {}\n`).join("");
  server.addModule("acme/many/aws", {
    "1.0.0": { "main.tf": "" },
    "2.0.0": { "main.tf": required },
  });
  using tree = new Tree({
    ...args.includes("-to") ? { "many/main.tf": call("g", '"1.0.0"', "acme/many/aws") } : {},
    "versions.yaml": `tiers: [dev, stg, prd]
modules:
  - { source: "${VPC}", deny: ["3.0.0"], versions: { "*": "2.0.0" } }
  - { source: "acme/db/aws", versions: { "*": "2.0.0" } }`,
    "dev/main.tf": call("a", '"1.0.0"\n  zones = 2') + call("b", '"~> 1.0"'),
    "stg/main.tf": call("c", '"1.0.0"', "acme/db/aws"),
    "prd/main.tf": call("d", '"1.0.0"\n  size = 2') + call("e", '"1.0.0"\n  size = 2\n  zones = 1'),
    "prd/done/main.tf": call("f", '"2.0.0"'),
  });
  return await hclsemver(tree, ["impact", "-format", "html", ...args], server.env);
}

testWith(["openssl"], "impact: each call has its verdict, and the headline the worst", async () => {
  const { code, stdout: html } = await impactPage();
  assert.deepEqual([code, headlineOf(html)], [1, "2 of 5 calls would break"]);
  assert.deepEqual(standings(html), [
    'a: 1.0.0, compatible, 2.0.0 ("1.0.0" becomes "2.0.0"; plan: no change)',
    'b: 1.0.0, to review, 2.0.0 ("~> 1.0" becomes "~> 2.0"; plan: 1 to change)',
    'c: 1.0.0, unknown, 2.0.0 ("1.0.0" becomes "2.0.0")',
    'd: 1.0.0, would break, 2.0.0 ("1.0.0" becomes "2.0.0")',
    'e: 1.0.0, would break, 2.0.0 ("1.0.0" becomes "2.0.0")',
  ]);
  for (
    const [path, ...expected] of [
      ["dev", 0, "No call would break"],
      ["stg", 1, "1 of 1 call could not be judged"],
      ["prd/done", 0, "Nothing to judge in ./: update would change no module"],
    ] as const
  ) {
    const { code, stdout } = await impactPage(path);
    assert.deepEqual([code, headlineOf(stdout)], expected);
  }
});

browserTest("impact: a cell gives the causes, then each call", async () => {
  const { stdout: html } = await impactPage("-latest");
  await using browser = await Browser.start();
  await browser.show(html);
  await browser.click("main > details summary");
  assert.match(
    (await browser.texts("main > details li")).join(),
    /note Passed over: .*3\.0\.0 is denied/,
  );
  await browser.click(".problem.bad");
  assert.deepEqual(await browser.texts("dialog .head p"), [
    "prd · 2 calls · to 2.0.0 · Upgrade guide: UPGRADE-2.0.md",
  ]);
  const [broken, changed, ...others] = await browser.texts("dialog details:first-child li");
  assert.match(
    broken!,
    /^2 calls error 2\.0\.0 .*"size".* renamed to "instance_size" unknown-argument$/,
  );
  assert.match(changed!, /^1 call warning .*"zones".* default-changed$/);
  assert.deepEqual(others, ["1 call note plan: change terraform_data.a"]);
  assert.deepEqual(await browser.texts(".findings code"), [
    "main.tf:4",
    "main.tf:1",
    "main.tf:9",
  ]);
  await assertAccessible(browser);

  await browser.press("Escape");
  await browser.choose("search", "default-changed");
  assert.deepEqual(await browser.texts("[role=status]"), ["2 of 5 calls, 1 dependency"]);
  await browser.choose("search", "acme/db");
  await browser.click(".cell");
  assert.match((await browser.texts(".findings li"))[0]!, /main\.tf.* upgrade-unknown$/);

  // A call with many findings keeps them folded.
  await browser.show((await impactPage("-source", "acme/many/aws", "-to", "2.0.0")).stdout);
  await browser.click(".cell");
  assert.deepEqual(await browser.texts(".findings"), ["4 findings"]);
  await browser.click(".findings summary");
  assert.equal((await browser.texts(".findings li")).length, 4);
  assert.deepEqual(browser.errors, []);
}, ["openssl"]);
