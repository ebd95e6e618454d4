import assert from "node:assert/strict";
import type { Kind } from "../../src/version/constraint.ts";
import { decide, decideTag } from "../../src/version/decide.ts";
import { parseTag } from "../../src/version/tag.ts";
import { parseTarget, type Strategy, type Target } from "../../src/version/target.ts";
import { DECISIONS } from "./decision_cases.ts";

function result(strategy: Strategy, existing: string | null, text: string, kind: Kind = "module") {
  const target = parseTarget(text, strategy, kind);
  if ("rejected" in target) return null;
  const decision = decide(existing, target);
  return decision.status === "changed" ? decision.to : existing;
}

const target = (text: string, strategy: Strategy = "dynamic") =>
  parseTarget(text, strategy, "module") as Target;

Deno.test("the worked decisions hold", () => {
  for (const [strategy, existing, text, expected] of DECISIONS) {
    assert.equal(result(strategy, existing, text), expected, `${strategy}: ${existing} to ${text}`);
  }
});

Deno.test("what is written is valid for its kind", () => {
  assert.equal(result("dynamic", "~> 1", "3.0.0", "module"), "~> 1");
  assert.equal(result("dynamic", "~> 1", "3.0.0", "core"), "~> 1");
  assert.equal(result("dynamic", "~> 1", "3.0.0", "provider"), "~> 3");
  assert.equal(result("dynamic", "v1.0.0", "2.0.0", "provider"), "2.0.0");
  assert.equal(result("dynamic", ">=  1.0", "1.5.0", "provider"), ">= 1.0");
  assert.equal(result("dynamic", "1.0.0", "1.2.3.4", "provider"), null);
  assert.equal(result("dynamic", "1.0.0", "1.9.0-rc.1", "core"), null);
  assert.equal(result("dynamic", "= 1.0.0", "= v2.0.0-rc.1"), "2.0.0-rc.1");
  assert.equal(result("dynamic", "= 2.0.0-rc.1", "2.0.0-rc.1"), "2.0.0-rc.1");
});

Deno.test("corners of the table", () => {
  assert.equal(result("dynamic", "~> 4.0, >= 4.2.3, < 4.2.5", "4.2.7"), "~> 4.2, >= 4.2.7");
  assert.equal(result("dynamic", "~>4.0,!=5.3.0", "5.2.0"), "~>5.2,!=5.3.0");
  assert.equal(result("exact", "> 2.0.0", "2.0.0"), "> 2.0.0");
  assert.equal(result("range", "2.5.0-rc.1", "2.0.0"), "2.5.0-rc.1");
  assert.equal(result("range", "2.5.0", ">= 2.0, != 2.6.0"), ">= 2.5.0, != 2.6.0");
  assert.equal(result("range", "1.0.0", "1.2 - 1.4"), ">= 1.2, <= 1.4");
  assert.equal(result("dynamic", "1.x || 3.x", "1.5.0"), ">= 1.0.0, < 2.0.0");
  assert.equal(result("dynamic", "*", "1.5.0"), ">= 0.0.0");
  assert.equal(result("dynamic", "1.0.0", "> 1.0.0, < 1.0.1"), null);
});

Deno.test("a kept pin says why", () => {
  assert.equal(decide("2.0.0", target("2.0.0")).status, "current");
  assert.equal(decide("~> 3.0", target("2.0.0")).status, "ahead");
  assert.equal(decide("~> 2.0, != 2.1.0", target("2.1.0")).status, "skipped");
  assert.equal(decide("latest", target("2.1.0")).status, "skipped");
  assert.deepEqual(decide("latest", target("2.1.0"), true), { status: "changed", to: "2.1.0" });
});

Deno.test("force replaces no unreadable value whose floor is plainly higher", () => {
  assert.equal(decide(">= 3.0.0,", target("2.0.0"), true).status, "skipped");
  assert.equal(decide(">= 1.0.0, < 3.0.0,", target("2.0.0"), true).status, "changed");
});

Deno.test("an edit that lowers a ceiling says so", () => {
  assert.deepEqual(decide(">= 1.0", target("~> 1.5", "range")), {
    status: "changed",
    to: "~> 1.5",
    lowersCeiling: true,
  });
  assert.deepEqual(decide("~> 1.0", target("~> 1.5", "range")), {
    status: "changed",
    to: "~> 1.5",
  });
});

Deno.test("a tag is exact under every strategy, and a floating one stays floating", () => {
  const cases = [
    ["v1.0.0", "2.0.0", "2.0.0"],
    ["v1.0.0", "~> 2.1", "2.1.0"],
    ["v2.5.0", "~> 2.1", "current"],
    ["v3.0.0", "~> 2.1", "ahead"],
    ["v1.0.0", "> 2.0.0", "skipped"],
    ["v1.0.0", "2.1", "2.1.0"],
    ["4.8", "4.9", "4.9"],
    ["2023.12.01", "2024.01.05", "2024.01.05"],
    ["v3", "3.4.0", "current"],
    ["v3", "4.2.0", "4"],
    ["v3", "4.0.0-rc.1", "skipped"],
    ["v2.0.0-rc.1", "2.0.0", "2.0.0"],
  ] as const;
  for (const [ref, text, expected] of cases) {
    const decision = decideTag(parseTag(ref)!, target(text, "range"));
    assert.equal(
      decision.status === "changed" ? decision.to : decision.status,
      expected,
      `${ref} to ${text}`,
    );
  }
});

Deno.test("a cap stays a cap, and rises no further than the target", () => {
  const cases = [
    ["<= 0.6.1", "0.7.0", "<= 0.7.0"],
    ["<=3.40", "3.41.2", "<=3.41.2"],
    ["<= 0.8.0", "0.7.0", "<= 0.8.0"],
    ["<= 0.6.1", "~> 0.7.1", "<= 0.7.1"],
    ["<= 0.6.1", "<= 0.7.0", "<= 0.7.0"],
    ["<= 0.8.0", "<= 0.7.0", "<= 0.8.0"],
    ["<= 1.2.0, != 1.1.0", "1.3.0", "<= 1.3.0, != 1.1.0"],
    [">= 1.0, <= 1.4.2", "1.5.0", ">= 1.0, <= 1.5.0"],
    ["< 3.50.0", "3.60.2", "< 3.61.0"],
    ["< 0.7", "0.7.0", "< 0.8"],
    ["< 4", "5.1.0", "< 6"],
  ] as const;
  for (const [existing, text, expected] of cases) {
    assert.equal(result("dynamic", existing, text), expected, `${existing} to ${text}`);
  }
  assert.equal(result("exact", "<= 0.6.1", "0.7.0"), "0.7.0");
});

Deno.test("builds of one version are ordered only by their numbers", () => {
  const cases = [
    ["+sha.f1", "+sha.a9", "different-build"],
    ["+sha.a9", "+sha.f1", "different-build"],
    ["+sha.f1", "+sha.f1", "current"],
    ["+sha.f1", "", "current"],
    ["", "+sha.f1", "changed"],
    ["+build.9", "+build.10", "changed"],
    ["+k3s9", "+k3s10", "changed"],
    ["+build.10", "+build.9", "ahead"],
  ] as const;
  for (const [own, wanted, expected] of cases) {
    const to = target(`2.0.0${wanted}`);
    for (const decision of [decide(`2.0.0${own}`, to), decideTag(parseTag(`v2.0.0${own}`)!, to)]) {
      assert.equal(
        "code" in decision ? decision.code : decision.status,
        expected,
        `${own} to ${wanted}`,
      );
    }
  }
});

Deno.test("branches and commits are not tags", () => {
  const refs = [
    "main",
    "feature/123",
    "release-1.2",
    "JIRA-42",
    "1234567",
    "1234",
    "v1.0.0-net",
    "v1.0.0-1",
    "v1-fix",
    "s3-bucket",
    "feature/api-v2",
    "refs/heads/v1.0.0",
    "renovate/aws-3.1.0",
    "v1.0.0-dev-fix-login",
  ];
  assert.deepEqual(refs.filter(parseTag), []);
  const tags = [
    "1.2.3",
    "v1.2",
    "vpc-v1.2.3",
    "vpc/v3",
    "vpc-1.2.3",
    "k8s-1.28-v2.0.0",
    "v1.0.0-RC1",
  ];
  assert.deepEqual(tags.map((ref) => parseTag(ref)?.prefix), [
    "",
    "v",
    "vpc-v",
    "vpc/v",
    "vpc-",
    "k8s-1.28-v",
    "v",
  ]);
});
