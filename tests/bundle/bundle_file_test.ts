import assert from "node:assert/strict";
import { Failure } from "../../src/base/diagnostic.ts";
import { SourceFile } from "../../src/base/source_file.ts";
import { readBundleFile } from "../../src/bundle/bundle_file.ts";
import { formatProviderAddress } from "../../src/config/provider_address.ts";
import { formatVersion } from "../../src/version/version.ts";

const CORE = 'terraform {\n  version = "1.9.8"\n}\n';

function read(text: string, name = "bundle.hcl"): string[] {
  const { core, providers } = readBundleFile(new SourceFile(name, new TextEncoder().encode(text)));
  const listed = providers.map(({ address, constraint }) =>
    `${formatProviderAddress(address).replace("registry.terraform.io/", "")} ${constraint.text}`
  );
  return [formatVersion(core), ...listed];
}

Deno.test("every form of a provider is read", () => {
  const providers = `providers {
    google = { versions = ["~> 5.0", "~> 6.0"] } # a comment
    inhouse = {
      versions = [
        "0.1",
      ]
      source = "example.com/acme/inhouse"
    }
    "random" = ["~> 3.0"]
    block { versions = ["1"], source = "acme/other" }
  }`;
  assert.deepEqual(read(CORE + providers), [
    "1.9.8",
    "hashicorp/google ~> 5.0",
    "hashicorp/google ~> 6.0",
    "example.com/acme/inhouse 0.1",
    "hashicorp/random ~> 3.0",
    "acme/other 1",
  ]);
  assert.deepEqual(read('terraform = { version = "1.10.0-rc1" }'), ["1.10.0-rc1"]);
  const json = { terraform: { version: "1.9.8" }, providers: { aws: { versions: ["5"] } } };
  assert.deepEqual(read(JSON.stringify(json), "bundle.json"), ["1.9.8", "hashicorp/aws 5"]);
});

Deno.test("a fault is named with its line", () => {
  const withProvider = (line: string) => `${CORE}providers {\n${line}\n}\n`;
  const faults: [string, number, RegExp][] = [
    ["", 1, /no terraform/],
    [CORE.replace("1.9.8", "~> 1.9"), 2, /must be exact/],
    [CORE + CORE, 5, /set twice/],
    [`${CORE}provider {\n}\n`, 4, /"provider" is not expected/],
    [`${CORE}providers = 1\n`, 4, /must be a block/],
    [withProvider('a = "1.0"'), 5, /no list of versions/],
    [withProvider("a = { versions = [] }"), 5, /no list of versions/],
    [withProvider('a = { version = ["1"] }'), 5, /"version" is not expected/],
    [withProvider("a = [1.0]"), 5, /in quotes/],
    [withProvider('a = ["^1.0"]'), 5, /not a version condition/],
    [withProvider('a = { versions = ["1"], source = "../../x" }'), 5, /not the address/],
  ];
  for (const [text, line, message] of faults) {
    assert.throws(() => read(text), (error) => {
      assert.ok(error instanceof Failure);
      assert.match(error.message, message);
      return error.place.line === line;
    }, text);
  }
});
