import assert from "node:assert/strict";
import { testWith } from "../support/programs.ts";
import { call, resource, Scene, variable } from "./support.ts";

testWith(
  ["git"],
  "an empty list beside a set that is null or not known breaks nothing",
  async () => {
    const cidrs = variable("cidrs", "type = list(string)", "default = null");
    using scene = await Scene.of({
      "v1.0.0": cidrs,
      "v2.0.0": cidrs + resource("rule", "for_each = false ? local.set : []") +
        "locals {\n  set = toset(var.cidrs)\n}\n",
    }, { "main.tf": call("unset") + call("unknown", "cidrs = data.a.b.cidrs") });
    assert.deepEqual(await scene.byName(), { unset: "compatible", unknown: "compatible" });
  },
);

testWith(["git"], "a list breaks for_each, unless a set beside it gives it its type", async () => {
  const verdictWith = async (value: string) => {
    using scene = await Scene.of({
      "v1.0.0": "",
      "v2.0.0": resource("rule", `for_each = ${value}`),
    }, {
      "main.tf": call("app"),
    });
    return (await scene.byName()).app!.split(",")[0];
  };
  assert.equal(await verdictWith("[]"), "breaks");
  assert.equal(await verdictWith('false ? ["b"] : ["a"]'), "breaks");
  assert.notEqual(await verdictWith('false ? toset(["b"]) : ["a"]'), "breaks");
  assert.notEqual(await verdictWith('false ? toset(null) : ["a"]'), "breaks");
});
