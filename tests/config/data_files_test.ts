// Data files as people save them, and expressions that would take long.
import assert from "node:assert/strict";
import { SourceFile } from "../../src/base/source_file.ts";
import { GIT, locals, unit } from "../support/definitions.ts";
import { encode, treeOf } from "../support/in_memory.ts";

function refFrom(expression: string, files: Record<string, string> = {}): string {
  const text = unit(`${GIT}?ref=\${local.ref}`, locals(`ref = ${expression}`));
  const { value, version } = treeOf({ ...files, "terragrunt.hcl": text }).pins[0]!;
  return value.type === "expression" ? value.reason : version!;
}

Deno.test("a data file that cannot be decoded is named, with the line and the cause", () => {
  const json = (text: string) => refFrom('jsondecode(file("v.json")).v', { "v.json": text });
  assert.match(json('\ufeff{"v": "v1.0.0"}'), /byte-order mark \(v\.json:1\)$/);
  assert.match(json('{\n  "é": 1,\n  "v" "v1.0.0"\n}'), /not JSON: .+ \(v\.json:3\)$/);
  assert.match(json(""), /not JSON/);
  const yaml = (text: string) => refFrom('yamldecode(file("v.yaml")).v', { "v.yaml": text });
  assert.match(yaml("a: é\nb:\n\t- 1\nv: v1.0.0\n"), /not YAML: Tabs .+ \(v\.yaml:3\)$/);
  assert.match(yaml("v: v1.0.0\n---\nv: v2.0.0\n"), /second document \(v\.yaml:2\)$/);
  assert.doesNotMatch(yaml('v: "v1.0.0"TOKEN\n]TOKEN\n'), /TOKEN/);
  assert.equal(yaml("\ufeffbase: &b { v: v1.0.0 }\r\nother: *b\r\n<<: *b\r\n"), "v1.0.0");
});

Deno.test("a long run of digits in YAML is text like any other", () => {
  const files = { "v.yaml": `v: ${"0".repeat(300_000)}x\n` };
  assert.equal(refFrom('substr(yamldecode(file("v.yaml")).v, -2, 2)', files), "0x");
});

Deno.test("a changelog is read in UTF-16 too", () => {
  const text = "## 2.0.0 é\n";
  const units = (order: (code: number) => number[]) =>
    new Uint8Array([..."\ufeff" + text].flatMap((one) => order(one.charCodeAt(0))));
  const forms = [
    units((code) => [code & 255, code >> 8]),
    units((code) => [code >> 8, code & 255]),
    encode(`\ufeff${text}`),
  ];
  for (const bytes of forms) assert.equal(new SourceFile("CHANGELOG.md", bytes).wholeText(), text);
});

Deno.test("a long chain of operators or of keys is refused as it is parsed", () => {
  assert.equal(refFrom(`"v\${0${" + 1".repeat(50)}}.0.0"`), "v50.0.0");
  for (const link of [" + 1", " || x", ".a", "[0]"]) {
    assert.match(refFrom(`x${link.repeat(800)}`), /nested more than 100 levels/, link);
  }
  const grouped = `${"(".repeat(20)}x${`${" + 1".repeat(40)})`.repeat(20)}`;
  assert.match(refFrom(grouped), /nested more than 100 levels/);
});

Deno.test("what flows into a deep unknown value is found, and not lost at a limit", () => {
  const deep = [
    `run_cmd("v1")${" + 1".repeat(60)}`,
    `${"lower(".repeat(40)}run_cmd("v1")${")".repeat(40)}`,
  ];
  for (const expression of deep) {
    const text = unit(`${GIT}?ref=\${local.ref}`, locals(`ref = ${expression}`));
    const { value } = treeOf({ "terragrunt.hcl": text }).pins[0]!;
    assert.ok(value.type === "expression");
    assert.ok(value.mayUse!.some(({ file, start, end }) => file.text(start, end) === "v1"));
  }
});
