import assert from "node:assert/strict";
import { hclsemver } from "../support/cli.ts";
import { runProgram, testWith } from "../support/programs.ts";
import { Tree } from "../support/tree.ts";

const OFFERS = {
  "ch": "check",
  "-dir infra l": "list lock",
  "-dry": "-dry-run",
  "check -st": "-strict",
  "list -st": "",
  "-config x check -format g": "github",
  "bump dev -level m": "major minor",
  "completion z": "zsh",
};

// Each prints what the shell offers at the end of the line that it is given.
const DRIVERS = {
  bash: [
    "--norc",
    "-c",
    'source ./script; COMP_WORDS=($0); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _hclsemver; printf "%s\\n" "${COMPREPLY[@]}"',
  ],
  zsh: [
    "-f",
    "-c",
    "compdef() {}; compadd() { shift; print -l -- ${(M)@:#$words[-1]*} }; source ./script; words=(${=0}); CURRENT=$#words; _hclsemver",
  ],
  fish: [
    "--no-config",
    "-c",
    "source ./script; complete -C $argv[1] | string replace -r '\\t.*' ''",
    "--",
  ],
};

for (const [shell, driver] of Object.entries(DRIVERS)) {
  testWith([shell], `${shell} completes commands, their own flags, and values`, async () => {
    using tree = new Tree();
    tree.write({ script: (await hclsemver(tree, ["completion", shell])).stdout });
    using home = new Tree();
    for (const [line, expected] of Object.entries(OFFERS)) {
      const { stdout, stderr } = await runProgram(shell, [...driver, `hclsemver ${line}`], {
        cwd: tree.root,
        env: { HOME: home.root },
      });
      assert.deepEqual([stdout.split("\n").filter(Boolean).sort().join(" "), stderr], [
        expected,
        "",
      ], line);
    }
  }, { unixOnly: true });
}
