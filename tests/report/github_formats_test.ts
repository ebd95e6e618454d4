import assert from "node:assert/strict";
import type { Diagnostic, Severity } from "../../src/base/diagnostic.ts";
import { githubAnnotations } from "../../src/report/github.ts";
import { sarifLog } from "../../src/report/sarif.ts";
import { hclsemver } from "../support/cli.ts";
import { testWith } from "../support/programs.ts";
import { Tree } from "../support/tree.ts";

function many(count: number, severity: Severity): Diagnostic[] {
  const code = severity === "error" ? "drift" : "branch-ref";
  return Array.from(
    { length: count },
    (_, at) => ({ severity, code, message: "m", file: "a.tf", line: at + 1 }),
  );
}

const runOf = (findings: Diagnostic[], file?: string) =>
  JSON.parse(sarifLog(findings, file)).runs[0];

Deno.test("SARIF keeps 25,000 results, errors first, and says what it cut", () => {
  const { results, invocations } = runOf([...many(25_000, "warning"), ...many(1000, "error")]);
  assert.deepEqual([results.length, results[999].level, results[1000].level], [
    25_000,
    "error",
    "warning",
  ]);
  assert.match(
    invocations[0].toolExecutionNotifications[0].message.text,
    /leaves out 0 errors and 1,000 warnings/,
  );
  assert.equal(runOf(many(25_000, "error")).invocations, undefined);
});

Deno.test("every SARIF result has a place, and every rule its texts", () => {
  const { results, tool } = runOf([
    { severity: "warning", code: "io", message: "m" },
    ...many(1, "error"),
  ], "versions.yaml");
  assert.deepEqual(results[1].locations, [{
    physicalLocation: { artifactLocation: { uri: "versions.yaml" }, region: { startLine: 1 } },
  }]);
  assert.equal(tool.driver.rules.length, 2);
  for (const rule of tool.driver.rules) assert.ok(rule.fullDescription.text && rule.help.text);
});

Deno.test("a notice counts the annotations that GitHub does not show", () => {
  assert.equal(githubAnnotations([...many(10, "error"), ...many(10, "warning")]).length, 20);
  const lines = githubAnnotations([...many(11, "error"), ...many(30, "warning")]);
  assert.equal(lines.length, 42);
  assert.match(lines.at(-1)!, /^::notice .* 1 more error and 20 more warnings\.$/);
});

testWith([], "a file behind a link is named by its own path", async () => {
  using tree = new Tree({ "real/main.tf": 'module "m" {\n  source = "a/b/c"\n}\n' });
  Deno.symlinkSync("real", tree.path("link"));
  for (const format of ["github", "sarif"]) {
    const { stdout } = await hclsemver(tree, ["check", "-dir=link", `-format=${format}`]);
    assert.match(stdout, /[="]real\/main\.tf/);
  }
}, { unixOnly: true });
