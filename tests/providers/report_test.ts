import assert from "node:assert/strict";
import { oneRule } from "../support/samples.ts";
import { calls, entry, LOCK, requires, worldTest } from "../support/world.ts";
import { disk, diskSchema } from "./support.ts";

const TO_2 = ["impact", "-source", "acme/alpha", "-to", "2.0.0"];

worldTest("every format shows a provider's upgrade", async (world) => {
  const pinned = requires({ alpha: "1.0.0" });
  world.server.addModule("acme/net/aws", {
    "1.0.0": { "main.tf": requires({ alpha: "< 2.0" }) },
    "1.1.0": { "main.tf": "" },
  });
  world.tree.write({
    "schemas/acme/alpha/1.0.0.json": diskSchema("1.0.0"),
    "schemas/acme/alpha/2.0.0.json": diskSchema("2.0.0"),
    "infra/a/main.tf": pinned + disk("size"),
    "infra/b/main.tf": pinned + calls("net", "acme/net/aws", "1.0.0"),
    "infra/<c>/main.tf": pinned + disk("size"),
    "infra/d/main.tf": pinned + disk("name"),
  });
  const formats = ["markdown", "github", "sarif", "html"];
  const also = formats.flatMap((format) => ["-also", `${format}=${world.machine.path(format)}`]);
  const { code, stdout } = await world.run([
    ...TO_2,
    "-dir",
    "infra",
    "-schemas",
    "schemas",
    ...also,
  ]);
  const [markdown, github, sarif, html] = formats.map((format) => world.machine.read(format));
  assert.equal(code, 1);
  assert.equal(
    stdout,
    `acme/alpha  1.0.0 → 2.0.0
  4 roots: 3 would break, 1 compatible
  error unknown-argument
    has no argument "size" in alpha_disk; probably renamed to "size_gb" (2 roots)
      <c>/main.tf:7  alpha_disk.a
      a/main.tf:7  alpha_disk.a
  error constraint-conflict
    does not fit "< 2.0", which module "net" needs (1 root)
      b/main.tf:7  module.net
        at acme/net/aws@1.0.0//main.tf:3; its first release that fits is 1.1.0

Judged 4 provider changes of 4 roots in infra: 3 would break, 1 compatible
`,
  );
  assert.match(markdown!, /^## Provider and core upgrades\n/);
  assert.match(markdown!, /\| `acme\/alpha` \| `1.0.0` \| `2.0.0` \| 3 \| {2}\| {2}\| 1 \|/);
  assert.match(markdown!, /&lt;c&gt;\/main.tf:7<br>`a\/main.tf:7`/);
  assert.match(
    github!,
    /^::error file=infra\/a\/main.tf,line=7,.*alpha_disk.a: acme\/alpha 2.0.0 has no argument/m,
  );
  assert.deepEqual(
    JSON.parse(sarif!).runs[0].results.map(({ ruleId }: { ruleId: string }) => ruleId).sort(),
    ["constraint-conflict", "unknown-argument", "unknown-argument"],
  );
  assert.match(html!, /3 of 4 upgrades would break/);
  assert.match(html!, /size_gb/);
  assert.doesNotMatch(html!, /<c>/);

  const plain = await world.run([...TO_2, "-dir", "infra", ...also]);
  for (const text of [plain.stdout, world.machine.read("markdown"), world.machine.read("html")]) {
    assert.equal(text.match(/resources were not judged/g)?.length, 1);
  }
});

worldTest("a root whose constraint is only widened is said to stay", async (world) => {
  world.server.listProvider("acme/alpha", ["1.0.0", "2.0.0"]);
  const root = (tier: string) => ({
    [`${tier}/main.tf`]: calls("app", "../modules/app"),
    [`${tier}/${LOCK}`]: entry("acme/alpha", "1.0.0"),
  });
  world.tree.write({
    "versions.yaml": `tiers: [dev, prd]\n${
      oneRule("dev: 2.0.0, prd: 1.0.0", "acme/alpha", "providers")
    }`,
    "modules/app/main.tf": requires({ alpha: "~> 1.0" }),
    ...root("dev"),
    ...root("prd"),
  });
  const { stdout } = await world.run(["impact"]);
  assert.deepEqual(stdout.match(/^acme.*/gm), [
    "acme/alpha  1.0.0 → 2.0.0",
    "acme/alpha  stays at 1.0.0",
  ]);
});

worldTest("a provider whose versions cannot be listed is not said to stay", async (world) => {
  world.server.addModule("acme/net/aws", {
    "1.0.0": { "main.tf": requires({ alpha: "< 2.0" }) },
    "2.0.0": { "main.tf": requires({ alpha: ">= 2.0" }) },
  });
  world.tree.write({
    "versions.yaml": oneRule('"*": 2.0.0', "acme/net/aws"),
    "main.tf": requires({ alpha: ">= 1.0" }) + calls("net", "acme/net/aws", "1.0.0"),
    "schemas/.keep": "",
  });
  const { stdout } = await world.run(["impact", "-schemas", "schemas"]);
  assert.deepEqual(stdout.match(/^acme\/alpha.*/gm), ["acme/alpha  >= 1.0 → >= 1.0"]);
});
