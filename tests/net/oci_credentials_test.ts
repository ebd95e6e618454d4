import assert from "node:assert/strict";
import { loadCliConfig } from "../../src/net/cli_config/cli_config.ts";
import { OciCredentials } from "../../src/net/oci/oci_credentials.ts";
import { testWith } from "../support/programs.ts";
import { Tree } from "../support/tree.ts";

const HUB = "https://index.docker.io/v1/";

async function userFor(host: string, config: object): Promise<string | undefined> {
  using home = new Tree({
    ".docker/config.json": JSON.stringify(config),
    "bin/docker-credential-echo":
      `#!/bin/sh\nread -r name\necho "{\\"Username\\":\\"$name\\",\\"Secret\\":\\"s\\"}"\n`,
  });
  Deno.chmodSync(home.path("bin/docker-credential-echo"), 0o755);
  const machine = { os: "linux", cwd: home.root, env: { HOME: home.root, PATH: home.path("bin") } };
  const warn = ({ message }: { message: string }) => assert.fail(message);
  const credentials = new OciCredentials(
    () => loadCliConfig(machine, "opentofu", warn),
    machine,
    warn,
  );
  return (await credentials.of({ host, name: "acme/vpc" }))?.username;
}

testWith([], "a login that Docker keeps under a URL is found, as Docker Hub's is", async () => {
  const auths = { [HUB]: { auth: btoa("hub:s") }, "https://a.example/v2/": { auth: btoa("a:s") } };
  assert.equal(await userFor("docker.io", { auths }), "hub");
  assert.equal(await userFor("registry-1.docker.io", { auths }), "hub");
  assert.equal(await userFor("a.example", { auths }), "a");
  assert.equal(await userFor("index.docker.io.example", { auths }), undefined);
  assert.equal(await userFor("docker.io", { credsStore: "echo" }), HUB);
}, { unixOnly: true });
