import assert from "node:assert/strict";
import { ModuleScope } from "../../src/config/module_scope.ts";
import { knownText } from "../../src/hcl/value.ts";
import { loaderOf } from "../support/in_memory.ts";
import { runProgram, testWith } from "../support/programs.ts";
import { Tree } from "../support/tree.ts";

const NOON = '"2026-02-28T12:00:00Z"';
const KNOWN = [
  'md5("a")',
  'sha1("")',
  'sha256("e\\u0301")',
  "abs(-1.5)",
  `timecmp(${NOON}, "2026-02-28T13:00:00+01:00")`,
  `timecmp(${NOON}, "2026-02-28T12:00:00.001Z")`,
  `timecmp(${NOON}, "2026-02-28T12:30:00+01:00")`,
];

function valueOf(expression: string): string | undefined {
  const folder = loaderOf({ "main.tf": `locals {\n  a = ${expression}\n}\n` }).at("");
  const module = folder.module("terraform");
  return knownText(new ModuleScope(module, folder).evaluate(module.locals.get("a")!));
}

testWith(["terraform"], "hashes, times and numbers are what Terraform computes", async () => {
  using tree = new Tree({ "cli.tfrc": "" });
  const { stdout, stderr } = await runProgram("terraform", ["console"], {
    cwd: tree.root,
    env: { CHECKPOINT_DISABLE: "1", TF_CLI_CONFIG_FILE: tree.path("cli.tfrc") },
    input: `join(" ", [${KNOWN.join(", ")}])\n`,
  });
  assert.equal(`"${KNOWN.map(valueOf).join(" ")}"`, stdout.trim(), stderr);
});

Deno.test("a time that does not exist is not compared", () => {
  for (const time of ["2026-02-30T12:00:00Z", "2026-02-28", "2026-13-01T12:00:00Z"]) {
    assert.equal(valueOf(`timecmp(${NOON}, "${time}")`), undefined, time);
  }
});
