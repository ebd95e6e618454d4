import assert from "node:assert/strict";
import { makeTarGz, makeZip } from "../support/archives.ts";
import { callTo, fails, sourcesIn } from "../support/look_ups.ts";
import { redirectTo, withStatus } from "../support/registry/site.ts";
import { RegistryServer } from "../support/registry_server.ts";
import { calls, LINUX, requires, worldTest } from "../support/world.ts";

const DOWNLOAD = "/v1/modules/acme/vpc/aws/1.0.0/download";

worldTest(
  "tfr:/// obeys Terragrunt's host and token, and a module block does not",
  async (world) => {
    const { server, tree } = world;
    await using own = await RegistryServer.start({ token: "SECRET" });
    server.addModule("acme/vpc/aws", {
      "1.0.0": { "main.tf": requires({ alpha: null }) },
      "9.0.0": { "main.tf": "" },
    });
    own.addModule("acme/vpc/aws", {
      "1.0.0": { "main.tf": requires({ beta: null }) },
      "1.5.0": { "main.tf": "" },
    });
    await Promise.all(
      ["alpha", "beta"].map((name) => server.addProvider(`acme/${name}`, ["1.0.0"])),
    );
    tree.write({
      "plain/main.tf": calls("m", "acme/vpc/aws", "1.0.0"),
      "unit/terragrunt.hcl": 'terraform {\n  source = "tfr:///acme/vpc/aws?version=1.0.0"\n}\n',
    });
    const env = { TG_TF_DEFAULT_REGISTRY_HOST: own.host, TG_TF_REGISTRY_TOKEN: "SECRET" };
    const { dependencies: pins } = await world.succeeds(["outdated"], env);
    assert.deepEqual(pins.map((pin: { latest: string }) => pin.latest), ["9.0.0", "1.5.0"]);
    await world.succeeds(["lock", ...LINUX], env);
    assert.deepEqual([world.locked("plain"), world.locked("unit")], [["acme/alpha 1.0.0"], [
      "acme/beta 1.0.0",
    ]]);
    assert.ok(server.requests.every(({ authorization }) => authorization === null));

    const unit = callTo("tfr:///acme/vpc/aws?version=1.0.0", "1.0.0");
    own.serve(
      DOWNLOAD,
      withStatus(204, { "x-terraform-get": `/m.zip?checksum=${"a".repeat(64)}` }),
    );
    using sources = sourcesIn({ ...server.env, ...env });
    assert.equal(await sources.identify(unit), `sha256:${"a".repeat(64)}`);
    await fails(() => sources.identify(callTo(`${own.host}/acme/vpc/aws`)), "unauthorized");
    using withOwnToken = sourcesIn({ ...server.env, ...env, TF_TOKEN_127_0_0_1: "wrong" });
    await fails(() => withOwnToken.identify(unit), "unauthorized", /TF_TOKEN_127_0_0_1/);
    using withoutDot = sourcesIn({ ...server.env, TG_TF_REGISTRY_TOKEN: "SECRET" });
    const named = callTo(`tfr://localhost:${own.port}/acme/vpc/aws`);
    assert.equal((await withoutDot.selectRelease(named))!.name, "1.5.0");
  },
);

worldTest("a relative location starts at the request, not where a redirect ends", async (world) => {
  const { server, tree } = world;
  server.addModule("acme/vpc/aws", ["1.0.0"]);
  server.serve(
    DOWNLOAD,
    redirectTo(server.serve("/moved/download", withStatus(204, { "x-terraform-get": "./m.zip" }))),
  );
  server.serve("/v1/modules/acme/vpc/aws/1.0.0/m.zip", makeZip({ "main.tf": "# registry" }));
  tree.write({ "main.tf": calls("a", "acme/vpc/aws") });
  await world.terraform(tree.root, ["get"]);
  using sources = sourcesIn(server.env);
  const { folder } = (await sources.open(callTo("acme/vpc/aws")))!;
  assert.equal(
    Deno.readTextFileSync(`${folder}/main.tf`),
    tree.read(".terraform/modules/a/main.tf"),
  );
}, ["terraform"]);

worldTest(
  "OpenTofu's direct download is a plain URL, of any archive's kind",
  async ({ server }) => {
    server.addModule("acme/vpc/aws", ["1.0.0"]);
    const env = { ...server.env, TF_TOKEN_registry_opentofu_org: "SECRET" };
    const files = { "sub/main.tf": "# direct" };
    const openWith = async (archive: Uint8Array, use_registry_credentials: boolean) => {
      server.serve(DOWNLOAD, { location: "blob//x.tar?archive=no", use_registry_credentials });
      server.serve("/v1/modules/acme/vpc/aws/1.0.0/blob//x.tar", archive);
      using sources = sourcesIn(env, "opentofu");
      const opened = await sources.open(callTo("acme/vpc/aws//sub"));
      return [
        opened && Deno.readTextFileSync(`${opened.folder}/main.tf`),
        server.requests.at(-1)!.authorization,
      ];
    };
    assert.deepEqual(await openWith(makeZip(files), true), ["# direct", "Bearer SECRET"]);
    assert.deepEqual(await openWith(makeTarGz(files), false), ["# direct", null]);
    assert.deepEqual(await openWith(new TextEncoder().encode("BZh9"), false), [undefined, null]);
    server.serve(DOWNLOAD, { location: "file:///x.zip", use_registry_credentials: true });
    using sources = sourcesIn(env, "opentofu");
    await fails(() => sources.open(callTo("acme/vpc/aws")), "bad-reply", /http or https/);
  },
);
