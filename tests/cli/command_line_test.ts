import assert from "node:assert/strict";
import { parseArguments } from "../../src/cli/arguments.ts";
import { COMMANDS } from "../../src/cli/command_table.ts";
import { helpText } from "../../src/cli/help.ts";
import { findings, hclsemver, hclsemverJson, RUN_MAIN } from "../support/cli.ts";
import { moduleBlock, oneRule, sourceBlock } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";

Deno.test("flags take one dash or two, with or without =, on either side of the command", () => {
  const { command, operands, flags, fault } = parseArguments(
    [
      "--config=a=b",
      "-tier",
      "dev",
      "update",
      "x",
      "--tier=prd",
      "-dry-run",
      "-diff=false",
      "-dir",
      "-odd",
      "--",
      "-quiet",
    ],
  );
  assert.deepEqual([command, operands, fault], ["update", ["x", "-quiet"], undefined]);
  assert.deepEqual(
    [flags.config, flags.tier, flags.dryRun, flags.diff, flags.dir, flags.quiet],
    ["a=b", ["dev", "prd"], true, false, "-odd", false],
  );
});

Deno.test("an unusable command line exits with 2, names the cause, and writes nothing", async () => {
  const files = {
    "versions.yaml": oneRule("dev: 2"),
    "dev/main.tf": moduleBlock("1.0.0"),
    "bad.yaml": "modules: [",
  };
  using tree = new Tree(files);
  const cases: [string[], RegExp][] = [
    [["-dryrun"], /unknown flag -dryrun[^]*did you mean "-dry-run"/],
    [["-dry-run=maybe"], /takes true or false/],
    [["-config", "-dry-run"], /-config needs a value/],
    [["-dir="], /-dir needs a value/],
    [["-strict"], /-strict is not a flag of update/],
    [["-format", "sarif"], /not valid for -format/],
    [["chekc"], /did you mean "check"/],
    [["-tier", "dve"], /no tier "dve"/],
    [["-dir", "nowhere"], /-dir nowhere: /],
    [["-dir", "bad.yaml"], /is not a folder/],
    [["-dir", "dev", "update", "bad.yaml"], /outside the tree/],
    [["-config", "none.yaml"], /none.yaml: the policy file does not exist[^]*hclsemver init/],
    [["-config", "dev"], /the policy cannot be read/],
    [["-config", "bad.yaml"], /bad.yaml:1:11: /],
    [["promote", "dev"], /usage: hclsemver promote FROM TO/],
  ];
  for (const [args, message] of cases) {
    const { code, stdout, stderr } = await hclsemver(tree, args);
    assert.deepEqual([code, stdout], [2, ""], args.join(" "));
    assert.match(stderr, message);
    assert.doesNotMatch(stderr, /\.ts:\d/);
  }
  assert.deepEqual(tree.snapshot(), files);
  const report = await hclsemverJson(tree, ["-config", "bad.yaml"]);
  assert.deepEqual([report.exit, findings(report)], [2, ["error policy-syntax bad.yaml:1"]]);
});

Deno.test("-help and -version need no policy, and the help fits 80 columns", async () => {
  using tree = new Tree();
  assert.match((await hclsemver(tree, ["-version"])).stdout, /^hclsemver \d+\.\d+\.\d+\n$/);
  assert.match(
    (await hclsemver(tree, ["promote", "--help"])).stdout,
    /^Usage: hclsemver promote FROM TO/,
  );
  const lines = [undefined, ...Object.keys(COMMANDS)].flatMap(helpText);
  assert.deepEqual(lines.filter((line) => line.length > 80), []);
});

Deno.test("the help groups every command, and gives each two examples that parse", () => {
  const overview = helpText(undefined).join("\n");
  assert.match(overview, /^Upgrade:\n {2}outdated .*\n {2}impact /m);
  for (const name of Object.keys(COMMANDS)) {
    assert.equal(overview.match(new RegExp(`^ {2}${name} `, "gm"))?.length, 1, name);
    const examples = helpText(name).filter((line) => line.startsWith("  hclsemver "));
    assert.equal(examples.length, 2);
    for (const example of examples) {
      const { command, fault } = parseArguments(
        example.split(/ [>|]/)[0]!.trim().split(" ").slice(1),
      );
      assert.deepEqual([command, fault], [name, undefined]);
    }
  }
});

Deno.test("a closed pipe ends the run quietly, with the files written", async () => {
  using tree = new Tree({
    "versions.yaml": oneRule('"*": 2'),
    "main.tf": moduleBlock("1.0.0").repeat(5000),
  });
  const child = new Deno.Command(Deno.execPath(), {
    args: RUN_MAIN,
    cwd: tree.root,
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  await child.stdout.cancel();
  assert.deepEqual([await new Response(child.stderr).text(), (await child.status).code], ["", 0]);
  assert.equal(tree.read("main.tf"), moduleBlock("2.0.0").repeat(5000));
});

Deno.test("no control character and no password reaches any output", async () => {
  const name = Deno.build.os === "windows" ? "\u202e.tf" : "\x1b[2J\x07\u009b\u202e\n::error::.tf";
  using tree = new Tree({
    "versions.yaml": `${oneRule('"*": 2', "vpc")}"\\e[31m": 1\n`,
    [name]: moduleBlock("\\u001b[0m\\r", "acme/vpc/aws", "\x1b]0;x\x07") +
      sourceBlock("git::https://ci:hunter2@example.com/vpc?ref=v1.0.0"),
  });
  const runs = ["update", "check", "list"].flatMap((command) =>
    COMMANDS[command]!.formats.map((
      format,
    ) => [command, "-verbose", "-format", format, ...command === "update" ? ["-dry-run"] : []])
  );
  await Promise.all([...runs, ["init", "-dry-run"]].map(async (args) => {
    const { stdout, stderr } = await hclsemver(tree, args);
    assert.notEqual(stdout, "");
    assert.doesNotMatch(stdout + stderr, /[^\n\P{Cc}]|\u202e|hunter2|^::error::/mu, args.join(" "));
  }));
  const { stdout, stderr } = await hclsemver(tree, ["-dry-run", "-diff"]);
  assert.match(stdout, /ci:\*\*\*@example.com\/vpc\?ref=v2.0.0/);
  assert.match(stderr, /diff-redacted/);
});

Deno.test("a path that Deno keeps for all permissions is refused with the reason", {
  ignore: Deno.build.os !== "linux",
}, async () => {
  using tree = new Tree();
  assert.match(
    (await hclsemver(tree, ["-config", "/dev/stdin"])).stderr,
    /is under \/dev.*ordinary path/,
  );
});

Deno.test("the YAML library's debugging variables change nothing", async () => {
  using tree = new Tree({ "versions.yaml": "modules: []" });
  assert.equal((await hclsemverJson(tree, [], { LOG_TOKENS: "1", LOG_STREAM: "1" })).exit, 0);
});
