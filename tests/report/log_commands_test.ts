import assert from "node:assert/strict";
import { hclsemver } from "../support/cli.ts";
import { testWith } from "../support/programs.ts";
import { moduleBlock, oneRule, sourceBlock } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";

/** What GitHub's runner would take as a command. */
const COMMAND = /^\s*::\w.*::|##\[/m;

testWith([], "a path or a ref never becomes a command in a CI log", async () => {
  using tree = new Tree({
    "versions.yaml": oneRule('"*": 2'),
    "::error::a/main.tf": moduleBlock("1.0.0"),
    "##[error]b/main.tf": moduleBlock("1.0.0"),
    "main.tf": sourceBlock("git::https://example.com/a?ref=##[error]c") +
      sourceBlock(`git::https://example.com/b?ref=${"x ::error::d ".repeat(9)}`).replace(
        /"\w+"/,
        '"b"',
      ),
  });
  const formats = ["text", "json", "markdown", "sarif", "github"];
  const runs = [
    ["check", ...formats.flatMap((format) => ["-also", `${format}=out/check.${format}`])],
    ["list", "-verbose", "-also=html=out/list.html", "-also=markdown=out/list.md"],
    ["update", "-dry-run", "-diff"],
    ["check", "##[error]e"],
  ];
  tree.write({ "out/.keep": "" });
  for (const args of runs) {
    const { stdout, stderr } = await hclsemver(tree, args, { COLUMNS: "30" });
    assert.match(stdout + stderr, /error\]/);
    assert.doesNotMatch(`${stdout}\n${stderr}`, COMMAND);
  }
  for (const [name, text] of Object.entries(tree.snapshot("out"))) {
    assert.equal(text === "", name.endsWith(".keep"), name);
    assert.doesNotMatch(
      name.endsWith("github") ? text.replace(/^::(error|warning) /gm, "") : text,
      COMMAND,
    );
  }
  const { diagnostics } = JSON.parse(tree.read("out/check.json"));
  assert.ok(diagnostics.some(({ file }: { file: string }) => file === "##[error]b/main.tf"));
}, { unixOnly: true });

Deno.test("-also needs a format of the command, and a file that can be written", async () => {
  using tree = new Tree();
  const cases = {
    "json": /takes FORMAT=FILE/,
    "html=a": /"html" is not a format of check/,
    "json=none/a": /cannot write none\/a/,
    "json=a -also text=a": /names a twice/,
  };
  for (const [words, text] of Object.entries(cases)) {
    const { code, stderr } = await hclsemver(tree, ["check", "-also", ...words.split(" ")]);
    assert.deepEqual([code, text.test(stderr)], [2, true], stderr);
  }
  assert.deepEqual(tree.snapshot(), {});
});
