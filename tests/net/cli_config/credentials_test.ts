import assert from "node:assert/strict";
import type { Diagnostic } from "../../../src/base/diagnostic.ts";
import { loadCliConfig } from "../../../src/net/cli_config/cli_config.ts";
import { Credentials } from "../../../src/net/cli_config/credentials.ts";
import { fails } from "../../support/look_ups.ts";
import { testWith } from "../../support/programs.ts";
import { Tree } from "../../support/tree.ts";

function credentialsOf(tree: Tree, env: Record<string, string> = {}) {
  const warnings: Diagnostic[] = [];
  const warn = (warning: Diagnostic) => void warnings.push(warning);
  const machine = { os: "linux", cwd: tree.root, env: { HOME: tree.root, ...env } };
  const credentials = new Credentials(loadCliConfig(machine, "terraform", warn), machine, warn);
  const token = async (host: string) => (await credentials.token(host))?.value;
  return { credentials, token, warnings };
}

function installHelper(tree: Tree, suffix: string, script: string): void {
  const name = `.terraform.d/plugins/terraform-credentials-vault${suffix}`;
  tree.write({ [name]: `#!/bin/sh\n${script}\n` });
  Deno.chmodSync(tree.path(name), 0o755);
}

Deno.test("a variable beats a block, even when empty, and is for its host alone", async () => {
  using tree = new Tree({ ".terraformrc": 'credentials "my-tf.example" { token = "block" }' });
  const cases: [Record<string, string>, string, string | undefined][] = [
    [{}, "my-tf.example", "block"],
    [{ TF_TOKEN_my__tf_example: "variable\n" }, "my-tf.example", "variable"],
    [{ "TF_TOKEN_MY-TF.example": "variable" }, "my-tf.example", "variable"],
    [{ TF_TOKEN_my__tf_example: "" }, "my-tf.example", undefined],
    [{ TF_TOKEN_a_example: "variable" }, "a.example:8443", undefined],
    [{ TF_TOKEN_a_example: "variable" }, "b.a.example", undefined],
    [{ "TF_TOKEN_a_example:8443": "variable" }, "a.example:8443", "variable"],
    [{ TF_TOKEN_xn____caf__dma_example: "variable" }, "café.example", "variable"],
  ];
  for (const [env, host, expected] of cases) {
    assert.equal(await credentialsOf(tree, env).token(host), expected, JSON.stringify(env));
  }
});

Deno.test("a token that no header can hold is refused by its origin", async () => {
  using tree = new Tree({ ".terraformrc": 'credentials "a.example" {\ntoken = "SECRET\\nx"\n}' });
  const { token } = credentialsOf(tree, { TF_TOKEN_b_example: "SECRET…" });
  await fails(() => token("a.example"), "invalid-token", /\.terraformrc:2/);
  await fails(() => token("b.example"), "invalid-token", /TF_TOKEN_b_example/);
});

testWith(["sh"], "the newest helper is asked last, once a host", async () => {
  using tree = new Tree({
    ".terraformrc": `credentials_helper "vault" { args = ["--a b"] }
      credentials "block.example" { token = "block" }`,
  });
  installHelper(tree, "_v1.9.0", "exit 1");
  installHelper(
    tree,
    "_v1.10.0",
    `echo "$1|$2|$3" >> calls
    if [ "$3" = a.example ]; then echo '{"token": "helper"}'; else echo '{}'; fi`,
  );
  const { token, warnings } = credentialsOf(tree);
  const hosts = ["a.example", "A.example", "b.example", "block.example"];
  assert.deepEqual(await Promise.all(hosts.map(token)), ["helper", "helper", undefined, "block"]);
  assert.equal(tree.read("calls"), "--a b|get|a.example\n--a b|get|b.example\n");
  assert.deepEqual(warnings, []);
}, { unixOnly: true });

testWith(["sh"], "a helper that is missing or fails is a warning without its output", async () => {
  using tree = new Tree({ ".terraformrc": 'credentials_helper "vault" {}' });
  const cases: [string, RegExp][] = [
    ["", /terraform-credentials-vault is not installed/],
    ["echo SECRET; echo vault is sealed >&2; exit 1", /a\.example: vault is sealed$/],
    ["echo token=SECRET", /not a JSON object$/],
  ];
  for (const [script, message] of cases) {
    if (script) installHelper(tree, "", script);
    const { token, warnings } = credentialsOf(tree);
    assert.equal(await token("a.example"), undefined);
    assert.match(warnings[0]!.message, message);
  }
}, { unixOnly: true });

Deno.test(".netrc: ports, quotes, comments, macros and the default", () => {
  using tree = new Tree({
    ".netrc": `# machine a.example login commented
machine A.example login one password #1\r
macdef init
machine b.example login macro password x

machine a.example:8443
  login default account x password "two \\"words\\""
default login anyone password any`,
  });
  const { credentials } = credentialsOf(tree);
  const login = (host: string, orDefault = false) => {
    const found = credentials.login(new URL(`https://${host}`), orDefault);
    return found && `${found.login}:${found.password}`;
  };
  assert.equal(login("a.example:9"), "one:#1");
  assert.equal(login("a.example:8443"), 'default:two "words"');
  assert.equal(login("b.example"), undefined);
  assert.equal(login("b.example", true), "anyone:any");
});
