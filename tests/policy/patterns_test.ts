import assert from "node:assert/strict";
import { parseSourcePattern } from "../../src/policy/source_pattern.ts";
import { policyOf } from "../support/in_memory.ts";

function fixesFor(source: string): string[] {
  const policy = policyOf(JSON.stringify({ modules: [{ source, versions: { "*": "1" } }] }));
  return policy.diagnostics.map(({ code, fix }) => `${code}: ${fix}`);
}

Deno.test("a pattern that looks like a glob gets the regular expression for it", () => {
  const globs = {
    "acme/vpc-*": "acme/vpc-.*",
    "acme/vpc*/aws": "acme/vpc.*/aws",
    "acme/*/aws": "acme/.*/aws",
    "acme/*-db": "acme/.*-db",
    "acme/{vpc,db}": "acme/(vpc|db)",
  };
  for (const [glob, meant] of Object.entries(globs)) {
    assert.deepEqual(fixesFor(glob), [`glob-pattern: write "${meant}"`]);
    assert.deepEqual(fixesFor(meant), []);
  }
  for (const fine of ["acme/*", "vpc\\d*", "vpc[a-z*]*", "(ab)*", "a{1,2}", "a\\*", "https?://a"]) {
    assert.deepEqual(fixesFor(fine), [], fine);
  }
  assert.match(fixesFor("acme/vpc-**")[0]!, /^invalid-pattern.*write "\.\*" for "\*"/);
});

Deno.test("the syntax of other engines works, or is refused by name", () => {
  const result = (text: string) => {
    const pattern = parseSourcePattern(text, "module");
    return "rejected" in pattern
      ? pattern.rejected
      : pattern.matches({ path: "acme/vpc/aws", isPublic: true });
  };
  assert.deepEqual(["(?i:VPC)", "acme/(?i)VPC", "(?i:db)", "a\\\\z|vpc"].map(result), [
    true,
    true,
    false,
    true,
  ]);
  assert.deepEqual(["(?s:vpc)", "(?-i:vpc)", "[[:alpha:]]+", "\\p{L}+", "vpc\\z"].map(result), [
    '"(?s:" is not supported',
    '"(?-i:" is not supported',
    '"[:alpha:]" is not supported',
    '"\\p{L}" is not supported',
    '"\\z" is not supported',
  ]);
});
