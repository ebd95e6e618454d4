import assert from "node:assert/strict";
import { bumpRule } from "../../src/plan/bump.ts";
import type { Level } from "../../src/version/release_list.ts";
import { parseVersion } from "../../src/version/version.ts";
import { policyOf } from "../support/in_memory.ts";
import { oneRule } from "../support/samples.ts";

const releases = (...names: string[]) =>
  names.map((name) => ({ name, number: name, version: parseVersion(name)! }));
const RELEASES = releases("1.2.0", "1.2.7", "1.5.0", "2.3.1", "3.0.0-rc.1");

async function bumped(
  text: string,
  level: Level = "major",
  withPrereleases = false,
  lists = [RELEASES],
) {
  const [rule] = policyOf(oneRule(`dev: "${text}"`)).rules;
  const governed = lists.map((list, at) => ({
    name: `m${at}`,
    list: { source: { key: "" }, releases: list },
    pins: [],
    others: [],
    limits: { deny: [], minAge: 0, now: new Date(0) },
  }));
  const { move } = await bumpRule(rule!, governed, { tier: "dev", level, withPrereleases });
  return move && ("to" in move ? move.to : move.reason);
}

Deno.test("a target is raised in its own style", async () => {
  const expected = {
    "1.2.0": "2.3.1",
    "= v1.2": "= v2.3.1",
    "~> 1.2": "~> 2.3",
    "~>1.2.0": "~>2.3.1",
    "~> 2.3": undefined,
    ">= 1.2": ">= 2.3.1",
    ">=1.2.0,<2.0.0": ">=2.3.1,<3.0.0",
    ">= 1.0, < 5.0, != 1.1.0, != 4.0.0": ">= 2.3.1, < 5.0, != 4.0.0",
    ">=1.2.0 <2.0.0": ">=2.3.1 <3.0.0",
    "~> 1.2, != 2.3.1": "~> 1.5, != 2.3.1",
    "< 3": undefined,
    "< 2.0": "< 3.0",
    "<1.3.0": "<2.4.0",
    "<= 1.2.7": "<= 2.3.1",
    "<= 2.3.1": undefined,
    "^1.2.0": "^2.3.1",
    "~1": "~2",
    "1.x": "2.x",
    "1.2.*": "2.3.*",
    "0.x || ^1.2.0": "0.x || ^2.3.1",
    "*": undefined,
    "9.0.0": undefined,
  };
  for (const [text, raised] of Object.entries(expected)) {
    assert.equal(await bumped(text), raised, text);
  }
});

Deno.test("-level bounds the step, and only an exact target takes a pre-release", async () => {
  assert.deepEqual([await bumped("1.2.0", "patch"), await bumped("1.2.0", "minor")], [
    "1.2.7",
    "1.5.0",
  ]);
  assert.deepEqual([await bumped("1.2.0", "major", true), await bumped("~> 1.2", "major", true)], [
    "3.0.0-rc.1",
    "~> 2.3",
  ]);
});

Deno.test("a rule over several dependencies moves only if they agree", async () => {
  assert.equal(await bumped("1.2.0", "major", false, [RELEASES, releases("2.3.1")]), "2.3.1");
  assert.match(
    (await bumped("1.2.0", "major", false, [RELEASES, releases("7.0.0")]))!,
    /m0 has 2.3.1, m1 has 7.0.0/,
  );
});
