import assert from "node:assert/strict";
import { parseModuleSource } from "../../src/config/module_source.ts";
import { dependencyOf, normalizeSource } from "../../src/pins/dependency.ts";
import { pinsOf } from "../support/in_memory.ts";
import { sourceBlock } from "../support/samples.ts";

Deno.test("sources are classified as Terraform classifies them", () => {
  const types = {
    "./a/b/c": "local",
    "..\\a": "local",
    "acme/vpc/aws": "registry",
    "127.0.0.1:8443/acme/vpc/aws//a": "registry",
    "tfr:///acme/vpc/aws?version=1.0.0": "registry",
    "localhost/acme/vpc/aws": "other",
    "modules/vpc": "other",
    "github.com/acme/vpc/aws": "git",
    "git@example.com:acme/vpc.git": "git",
    "git::file:///srv/vpc//a?ref=v1": "git",
    "hg::https://example.com/vpc": "hg",
    "oci://example.com/vpc": "oci",
    "https://example.com/vpc.zip": "http",
    "s3::https://example.com/vpc.zip": "other",
  };
  for (const [source, type] of Object.entries(types)) {
    assert.equal(parseModuleSource(source).type, type, source);
  }
});

Deno.test("the subdir is found before the query or after it", () => {
  const expected = { type: "git", url: "file:///srv/vpc", subdir: "a/b", query: "ref=v1&depth=1" };
  assert.deepEqual(parseModuleSource("git::file:///srv/vpc//a/b?ref=v1&depth=1"), expected);
  assert.deepEqual(parseModuleSource("git::file:///srv/vpc?ref=v1//a/b&depth=1"), expected);
});

Deno.test("every spelling of one repository compares the same", () => {
  for (
    const source of [
      "github.com/acme/infra//vpc",
      "git::https://user:pw@GitHub.com:443/acme/infra.git//vpc?ref=v1",
      "git@github.com:acme/infra.git//vpc",
      "github.com:acme/infra/vpc",
      "git::ssh://git@github.com/acme/infra?ref=v1//vpc",
    ]
  ) assert.equal(normalizeSource(source), "github.com/acme/infra/vpc", source);
  assert.equal(normalizeSource("example.com:8443/a/b/c"), "example.com:8443/a/b/c");
});

Deno.test("a folder is a dependency of its own only if its tags are", () => {
  const nameOf = (source: string) => dependencyOf(pinsOf(sourceBlock(source))[0]!);
  assert.equal(nameOf("registry.terraform.io/Acme/iam/aws//modules/role"), "acme/iam/aws");
  assert.equal(nameOf("github.com/acme/infra//vpc?ref=v1.0.0"), "github.com/acme/infra");
  assert.equal(nameOf("github.com/acme/infra//vpc?ref=vpc/v1.0.0"), "github.com/acme/infra/vpc");
});
