import assert from "node:assert/strict";
import { parse as hcl2json } from "@cdktf/hcl2json";
import { SourceFile } from "../../src/base/source_file.ts";
import { parse } from "../../src/hcl/parse.ts";
import { generatedHcl } from "../support/generated_hcl.ts";
import { decode, encode, planFile, treeOf } from "../support/in_memory.ts";
import { Random, scaled } from "../support/random.ts";

const POLICY = 'modules: [{ source: vpc, force: true, versions: { "*": "2.1.0" } }]';
// The oracle's WebAssembly runtime leaves timers of its own behind.
const WITH_ORACLE = { sanitizeOps: false, sanitizeResources: false };

type Blocks = Record<string, Record<string, unknown>[]>;

Deno.test("the scanner sees the modules that HashiCorp's parser sees", WITH_ORACLE, async () => {
  let modules = 0;
  for (let seed = 0; seed < scaled(300); seed++) {
    const text = generatedHcl(new Random(seed));
    const theirs = Object.entries((await hcl2json("main.tf", text)).module as Blocks ?? {})
      .map(([name, [body]]) => [name, body!.source, body!.version, Object.keys(body!).sort()]);
    const ours = parse(new SourceFile("main.tf", encode(text))).blocks("module", 1).map(
      ({ labels, body }) => {
        const [source, version] = ["source", "version"].map((name) => {
          const value = body.attribute(name)?.value;
          return value?.kind === "string" ? value.value : undefined;
        });
        return [
          labels[0],
          source,
          version,
          [...new Set(body.names().map(({ name }) => name))].sort(),
        ];
      },
    );
    assert.deepEqual(ours, theirs, `seed ${seed}`);
    modules += ours.length;
  }
  assert.ok(modules > scaled(300));
});

Deno.test(
  "an update changes versions and nothing else, and a second changes nothing",
  WITH_ORACLE,
  async () => {
    const withoutVersions = async (text: string) => {
      const json = await hcl2json("main.tf", text);
      for (const [body] of Object.values(json.module as Blocks ?? {})) {
        delete body!.version;
        body!.source = String(body!.source).replace(/ref=v[\d.]+/, "");
      }
      return json;
    };
    let changes = 0;
    for (let seed = 1000; seed < 1000 + scaled(150); seed++) {
      const before = generatedHcl(new Random(seed));
      const { after, outcomes } = planFile(encode(before), POLICY);
      assert.deepEqual(
        await withoutVersions(decode(after)),
        await withoutVersions(before),
        `seed ${seed}`,
      );
      assert.deepEqual(planFile(after, POLICY).after, after, `seed ${seed}`);
      changes += outcomes.filter(({ status }) => status === "changed").length;
    }
    assert.ok(changes > scaled(100));
  },
);

Deno.test("only the reported values change, on the reported lines", () => {
  const policy = POLICY.replace("force: true,", "");
  for (let seed = 0; seed < scaled(500); seed++) {
    const before = generatedHcl(new Random(seed));
    const { after, outcomes } = planFile(encode(before), policy);
    const lines = before.split("\n");
    for (const { pin, to } of outcomes.filter(({ status }) => status === "changed")) {
      lines[pin.line - 1] = lines[pin.line - 1]!.replace(pin.version!, to!);
    }
    assert.equal(decode(after), lines.join("\n"), `seed ${seed}`);
  }
});

Deno.test("a damaged file gives pins or a placed failure, and nothing else", () => {
  const noise = encode('"\\${}%<[]()#/*=,:\r\n\0-E');
  const json =
    '{"module":{"a":[{"source":"a/b/c","version":"\\u003e 1"}]},"terraform":{"required_providers":{"b":{"version":1}}}}';
  let failures = 0;
  for (let seed = 0; seed < scaled(6000); seed++) {
    const random = new Random(seed);
    const name = random.pick(["main.tf", "main.tf", "terragrunt.hcl", "main.tf.json"]);
    const bytes = [...encode(name.endsWith("json") ? json : generatedHcl(random))];
    for (let count = 1 + random.below(3); count > 0; count--) {
      const inserted = random.some(
        2,
        () => random.below(4) > 0 ? random.pick([...noise]) : random.below(256),
      );
      bytes.splice(random.below(bytes.length), random.pick([0, 1, 1, 20, Infinity]), ...inserted);
    }
    for (const { line, column } of treeOf({ [name]: new Uint8Array(bytes) }).diagnostics) {
      assert.ok(line && column, `seed ${seed}`);
      failures++;
    }
  }
  assert.ok(failures > scaled(1000));
});
