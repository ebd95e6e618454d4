import assert from "node:assert/strict";
import { Failure } from "../../src/base/diagnostic.ts";
import { SourceFile } from "../../src/base/source_file.ts";
import { parse } from "../../src/hcl/parse.ts";
import { encode } from "../support/in_memory.ts";

const read = (text: string, name = "main.tf") => parse(new SourceFile(name, encode(text)));

function faultIn(text: string, name?: string): string {
  try {
    read(text, name).blocks("module", 1).forEach((block) => block.body.attribute("version"));
  } catch (error) {
    assert.ok(error instanceof Failure, String(error));
    return `${error.place.line}:${error.place.column}: ${error.message}`;
  }
  return "none";
}

Deno.test("what only looks like a block is passed over", () => {
  const decoys = [
    '# module "x" {\n',
    '// module "x" {\n',
    '/* module "x" {\n */\n',
    'a = "module \\"x\\" {"\n',
    'a = "\\\\"\n',
    'a = "${ { b = "}" }["b"] } $${ %%{ $$${"\n',
    'a = "%{ if x == "{" }y%{ endif }"\n',
    'a = <<EOT\nmodule "x" {\n EOTX\n"\nEOT\n',
    'a = <<-EOT\r\n  ${f("}", <<IN\r\nEOT\r\nIN\r\n)}\r\n  EOT\r\n',
    "a = <<EOT\nEOT\n",
    "a = b < c ? d / 2 : [\n1, # ]\n]\n",
    'größe "é" bare {}\n',
  ];
  for (const decoy of decoys) {
    const labels = read(`${decoy}module real { x = 1 }`).blocks("module", 1).map((block) =>
      block.labels
    );
    assert.deepEqual(labels, [["real"]], decoy);
  }
});

Deno.test("spans count bytes, after a byte-order mark too", () => {
  const { start, end } = read('\ufeff# é\na = "日" # x\n').attribute("a")!.value;
  assert.deepEqual([start, end], [12, 17]);
});

Deno.test("values are read as far as they are literal", () => {
  const kinds = {
    '"a\\u00e9\\n$${x}"': "string",
    '"${a}b"': "template",
    '"a" == "b"': "other",
    "1.10": "number",
    "null": "null",
    "true": "bool",
    '{ "a": 1, b = 2\n c = 3 }': "object",
    "{ for k, v in x : k => v }": "other",
    "{}.a": "other",
    '["a",\n"b",]': "tuple",
    "var.x": "other",
  };
  for (const [text, kind] of Object.entries(kinds)) {
    assert.equal(read(`a = ${text}\n`).attribute("a")!.value.kind, kind, text);
  }
  const { value } = read('a = "a\\u00e9\\n$${x}"').attribute("a")!;
  assert.equal(value.kind === "string" && value.value, "aé\n${x}");
});

Deno.test("a fault has its line, its column in characters, and its cause", () => {
  const faults = {
    'module "a" {\n  x = 1\n': '1:12: this "{" is never closed',
    'a {\n  é = "x\n}\n': "2:7: this string is not closed before the end of its line",
    "a {\n  x = [1)\n}\n": '2:9: ")" does not close the "[" on line 2',
    "a {}\n}\n": '2:1: expected an attribute or a block, found "}"',
    "a = <<EOT\nx\n": '1:5: this "<<EOT" is never closed',
    'a = "${x': '1:6: this "${" is never closed',
    "\n/* x": "2:1: this comment is never closed",
    "a =\n": "1:4: a value is missing here",
    "a {} b {}\n": '1:6: expected the end of the line, found "b"',
    "<<<<<<< HEAD\n": '1:1: expected an attribute or a block, found "<"',
    "# a\rb {}\r": "1:4: lines end with CR alone, where Terraform needs LF or CRLF",
    'module "a" {\n  version\u00a0= "1"\n}':
      '2:10: expected "=", a label or "{", found the character U+00A0',
    "a {}\rb {}\n": "1:5: expected the end of the line, found a carriage return with no line feed",
    'module "a" {\n  version = "1"\n  version = "2"\n}\n': '3:3: "version" is set twice',
  };
  for (const [text, fault] of Object.entries(faults)) assert.equal(faultIn(text), fault);
});

Deno.test("a fault in JSON has its place too", () => {
  assert.equal(faultIn('{\n  "a": [1,]\n}', "a.tf.json"), '2:11: expected a value, found "]"');
  assert.equal(faultIn('{"module": {"a": 1}}', "a.tf.json"), "1:18: expected a JSON object");
  assert.equal(faultIn("{} x", "a.tf.json"), '1:4: expected the end of the file, found "x"');
});

Deno.test("nesting is taken up to 1,000 levels, and refused past that", () => {
  const nested = (depth: number) => "[".repeat(depth) + "]".repeat(depth);
  assert.equal(faultIn(`a = ${nested(1000)}`), "none");
  assert.match(faultIn(`a = ${nested(1001)}`), /^1:1005: .*1,000 levels/);
  assert.match(faultIn(`a = ${'"${'.repeat(500_000)}`), /1,000 levels/);
  assert.equal(faultIn(`{"a": ${nested(999)}}`, "a.tf.json"), "none");
  assert.match(faultIn(nested(500_000), "a.tf.json"), /1,000 levels/);
});

Deno.test("UTF-16 is named as such, with or without its mark", () => {
  for (const bytes of [[0xff, 0xfe, 97, 0], [0xfe, 0xff, 0, 97], [97, 0, 98, 0]]) {
    assert.throws(() => parse(new SourceFile("a.tf", new Uint8Array(bytes))), /UTF-16/);
  }
});
