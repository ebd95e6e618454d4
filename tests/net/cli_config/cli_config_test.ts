import assert from "node:assert/strict";
import * as fc from "fast-check";
import { type Diagnostic, Failure } from "../../../src/base/diagnostic.ts";
import type { Engine } from "../../../src/config/engine.ts";
import { loadCliConfig } from "../../../src/net/cli_config/cli_config.ts";
import { selects } from "../../../src/net/cli_config/installation.ts";
import { fails, providerAt } from "../../support/look_ups.ts";
import { Tree } from "../../support/tree.ts";

function load(tree: Tree, env: Record<string, string> = {}, engine: Engine = "terraform") {
  const warnings: Diagnostic[] = [];
  const machine = { os: "linux", cwd: tree.root, env: { HOME: tree.root, ...env } };
  return { ...loadCliConfig(machine, engine, (warning) => warnings.push(warning)), warnings };
}

function loadText(text: string, engine?: Engine) {
  using tree = new Tree({ ".terraformrc": text });
  return load(tree, {}, engine);
}

Deno.test("every spelling of HCL 1 and JSON means the same", () => {
  for (
    const text of [
      'credentials "Example.com:443" { token = "t" }',
      '\ufeff// note\r\ncredentials "example.com" {\r\n  "token" = "t",\r\n}\r\n',
      'credentials { "example.com" { token = "t" } }',
      'credentials = { "example.com" = { token = "t" } }',
      ' {"credentials": {"example.com": {"token": "t"}}}',
      '{"credentials": [{"example.com": [{"token": "t"}]}]}',
    ]
  ) assert.equal(loadText(text).tokens.get("example.com")?.value, "t", text);
  for (const services of ["services = {", "services {"]) {
    const text =
      `host "a.example" {\n${services}\n"modules.v1" = "/m/"\n"login.v1" = { a = 1 }\n}\n}`;
    assert.deepEqual(loadText(text).services.get("a.example"), { "modules.v1": "/m/" });
  }
});

Deno.test("the folder's files follow the main file, unless a variable names one", () => {
  using tree = new Tree({
    ".terraformrc":
      'credentials "a.example" { token = "rc" }\ncredentials "b.example" { token = "rc" }',
    ".terraform.d/credentials.tfrc.json": '{"credentials": {"a.example": {"token": "login"}}}',
    ".terraform.d/notes.txt": "{{{",
    "ci.tfrc": 'credentials "c.example" { token = "ci" }',
  });
  const tokens = (env?: Record<string, string>) =>
    [...load(tree, env).tokens].map(([host, { value }]) => `${host} ${value}`);
  assert.deepEqual(tokens(), ["a.example login", "b.example rc"]);
  assert.deepEqual(tokens({ TF_CLI_CONFIG_FILE: "ci.tfrc" }), ["c.example ci"]);
  assert.deepEqual(tokens({ TERRAFORM_CONFIG: "ci.tfrc" }), ["c.example ci"]);
});

Deno.test("a named file that is missing is a warning; one that is unreadable is not", async () => {
  using tree = new Tree({ "folder/file": "" });
  assert.deepEqual(load(tree).warnings, []);
  const [warning] = load(tree, { TF_CLI_CONFIG_FILE: "gone.tfrc" }).warnings;
  assert.match(warning!.message, /TF_CLI_CONFIG_FILE names gone.tfrc, which does not exist/);
  await fails(() => load(tree, { TF_CLI_CONFIG_FILE: "folder" }), "unreadable", /folder/);
});

Deno.test("the plugin cache expands variables, and its own variable wins", () => {
  using tree = new Tree({ ".terraformrc": 'plugin_cache_dir = "${HOME}/$NAME"' });
  assert.equal(load(tree, { NAME: "cache" }).pluginCacheDir, tree.path("cache"));
  assert.equal(load(tree, { TF_PLUGIN_CACHE_DIR: "other" }).pluginCacheDir, tree.path("other"));
});

Deno.test("a fault names its file, line and cause, and never a token", async () => {
  const installing = (method: string) => `provider_installation {\n${method}\n}`;
  const cases: [string, RegExp][] = [
    ['credentials "a.example" {\ntoken = "SECRET\n}', /not closed/],
    ['credentials "a.example" {\ntoken = SECRET\n}', /token must be a string/],
    ['credentials {\ntoken = "SECRET"\n}', /needs a host name/],
    ['\ncredentials "https://SECRET@a.example" {}', /needs a host name/],
    ['{"credentials": {"a.example":\n{"token": SECRET}}}', /expected a value/],
    ['credentials_helper "a" {}\ncredentials_helper "b" {}', /only one/],
    ['credentials_helper "a" {\nargs = "SECRET"\n}', /list of strings/],
    ["provider_installation {}\nprovider_installation {}", /only one/],
    [installing("netwrok_mirror {}"), /"netwrok_mirror" is not/],
    [installing("filesystem_mirror {}"), /needs a path/],
    [installing('network_mirror { url = "http://u:SECRET@a.example" }'), /https/],
    [installing('direct { include = ["a/b", "*/aws"] }'), /pattern 2 of include/],
    [installing('direct { exclude = ["aws"] }'), /pattern 1 of exclude/],
  ];
  for (const [text, cause] of cases) {
    const { place } = await fails(() => loadText(text), "cli-config", cause);
    assert.match(`${place.file}:${place.line}`, /\.terraformrc:2$/, text);
  }
});

const METHODS = `provider_installation {
  dev_overrides { "acme/dev" = "/tmp" }
  network_mirror {
    url     = "https://mirror.example/"
    include = ["Acme/*", "corp.example/*/*"]
    exclude = ["acme/old"]
  }
  filesystem_mirror { path = "mirror" }
  direct { exclude = ["*/*/*"] }
}`;

Deno.test("methods keep their order, and exclude beats include", () => {
  const serving = (source: string, engine?: Engine) =>
    loadText(METHODS, engine).installation!
      .filter((method) => selects(method, providerAt(source))).map(({ type }) => type);
  assert.deepEqual(serving("acme/new"), ["network_mirror", "filesystem_mirror"]);
  assert.deepEqual(serving("corp.example/a/b"), ["network_mirror", "filesystem_mirror"]);
  assert.deepEqual(serving("acme/old"), ["filesystem_mirror"]);
  assert.deepEqual(serving("registry.opentofu.org/acme/new"), ["filesystem_mirror"]);
  assert.equal(serving("registry.opentofu.org/acme/new", "opentofu").length, 2);
});

Deno.test("a namespace in a pattern may have an underscore", () => {
  const text = 'provider_installation {\n  direct { include = ["tfe.example.com/my_org/*"] }\n}\n';
  const [method] = loadText(text).installation!;
  assert.ok(selects(method!, providerAt("tfe.example.com/my_org/aws")));
  assert.ok(!selects(method!, providerAt("tfe.example.com/my-org/aws")));
});

Deno.test("a damaged file is read or refused, and never crashes", () => {
  using tree = new Tree();
  const whole =
    `credentials "a.example" { token = "t" }\nhost "b.example" { services = {} }\n${METHODS}`;
  const insertion = fc.constantFrom("", '"', "{", "}", "[", "=", "\n", "${", "null", "<<E\n");
  const survives = (at: number, length: number, inserted: string) => {
    tree.write({ ".terraformrc": whole.slice(0, at) + inserted + whole.slice(at + length) });
    try {
      load(tree);
    } catch (error) {
      assert(error instanceof Failure && error.place.line, String(error));
    }
  };
  fc.assert(fc.property(fc.nat(whole.length), fc.nat(12), insertion, survives), {
    seed: 1,
    numRuns: 500,
  });
});
