import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { makeZip } from "../support/archives.ts";
import { callTo, fails, sourcesIn } from "../support/look_ups.ts";
import { OCI_PASSWORD, OCI_USER, OciRegistry } from "../support/registry/oci_registry.ts";
import { redirectTo, withStatus } from "../support/registry/site.ts";
import type { Files } from "../support/tree.ts";
import { calls, codes, LINUX, requires, type World, worldTest } from "../support/world.ts";

const REAL = ["docker-registry"];
const auth = (password = OCI_PASSWORD) => ({ auth: btoa(`${OCI_USER}:${password}`) });

async function tagsAt({ env }: World, source: string, more: Record<string, string> = {}) {
  using sources = sourcesIn({ ...env, ...more });
  return (await sources.ofModule(callTo(source).source)!.tagNames!()).toSorted();
}

for (const scheme of ["basic", "bearer"] as const) {
  worldTest(
    `outdated, bump and lock read a real registry, with ${scheme} sign-in`,
    async (world) => {
      const { server, tree } = world;
      await using registry = await OciRegistry.start(scheme);
      await server.addProvider("acme/alpha", ["1.0.0"]);
      for (const tag of ["v1.0.0", "latest", "other-v9.0.0"]) await registry.push("acme/vpc", tag);
      await registry.push("acme/vpc", "v1.2.0", { "sub/main.tf": requires({ alpha: null }) });
      const source = `oci://${registry.host}/acme/vpc//sub`;
      tree.write({
        "dev/main.tf": calls("a", `${source}?tag=v1.0.0`) + calls("b", `${source}?tag=v1.0.0`),
        "versions.yaml":
          'modules:\n  - source: "acme/vpc"\n    strategy: exact\n    versions:\n      dev: "1.0.0"\n',
      });
      const refused = await world.json(["outdated"]);
      assert.deepEqual([refused.exit, codes(refused)], [1, ["unauthorized"]]);
      assert.match(refused.diagnostics[0].fix, /docker login/);

      server.home.write({ "cli.tfrc": server.cliConfig + registry.credentials });
      registry.tokenService.requests.length = 0;
      const { dependencies: pins } = await world.succeeds(["outdated"]);
      assert.deepEqual(pins.map((pin: { latest: string }) => pin.latest), ["v1.2.0", "v1.2.0"]);
      assert.equal(registry.tokenService.count(), scheme === "bearer" ? 1 : 0);
      await world.succeeds(["bump", "dev"]);
      await world.succeeds(["update"]);
      assert.equal(tree.read("dev/main.tf").match(/\?tag=v1\.2\.0"/g)!.length, 2);
      await world.succeeds(["lock", "-engine=opentofu", ...LINUX]);
      assert.deepEqual(world.locked("dev"), ["acme/alpha 1.0.0"]);
    },
    REAL,
  );
}

worldTest(
  "a module is known by its manifest's digest, and must be a module package",
  async (world) => {
    await using registry = await OciRegistry.start();
    world.server.home.write({ "cli.tfrc": registry.credentials });
    const digest = await registry.push("vpc", "latest", { "a/main.tf": "" });
    await registry.push("vpc", "image", undefined, { artifactType: undefined });
    await registry.push("vpc", "empty", undefined, { layers: [] });
    using sources = sourcesIn(world.env, "opentofu");
    const call = (rest: string) => callTo(`oci://${registry.host}/vpc${rest}`);
    for (const rest of ["//a", "//a?tag=latest", `//a?digest=${digest}`]) {
      assert.equal(await sources.identify(call(rest)), `oci:${digest}//a`);
      assert.equal((await sources.open(call(rest)))!.contentId, `oci:${digest}//a`);
    }
    await fails(() => sources.open(call("?tag=none")), "not-found", /vpc\?tag=none/);
    await fails(() => sources.open(call("?tag=image")), "bad-reply", /artifact type is not set/);
    await fails(() => sources.open(call("?tag=empty")), "bad-reply", /0 archive\/zip layers/);
    for (
      const rest of [
        ":v1",
        "/../x",
        "/Upper",
        "?tag=",
        "?tag=a/b",
        "?ref=v1",
        "?digest=sha256:1",
        `?tag=a&digest=${digest}`,
      ]
    ) {
      await fails(() => sources.open(call(rest)), "invalid-source");
    }
  },
  REAL,
);

worldTest("credentials come from OpenTofu's places, the longest prefix first", async (world) => {
  await using registry = await OciRegistry.start();
  await registry.push("acme/vpc", "v1");
  const { host } = registry;
  const { home } = world.server;
  home.write({
    "bin/docker-credential-right": `#!/bin/sh\n[ "$1 $(cat)" = "get https://${host}" ] &&
      echo '{"Username":"${OCI_USER}","Secret":"${OCI_PASSWORD}"}'`,
    "bin/docker-credential-empty":
      "#!/bin/sh\necho credentials not found in native keychain; exit 1",
  });
  for (const name of ["right", "empty"]) {
    Deno.chmodSync(home.path(`bin/docker-credential-${name}`), 0o755);
  }
  const env = {
    PATH: `${home.path("bin")}:${world.env.PATH}`,
    XDG_RUNTIME_DIR: home.path("run"),
    TF_CLI_CONFIG_FILE: "",
  };
  const [DOCKER, PODMAN] = [".docker/config.json", ".config/containers/auth.json"];
  const tagsWith = (files: Record<string, object | string>) => {
    const texts = Object.entries(files).map((
      [name, one],
    ) => [name, typeof one === "string" ? one : JSON.stringify(one)]);
    const blank: Files = { [DOCKER]: "{}", [PODMAN]: "{}", ".tofurc": "" };
    home.write({ ...blank, ...Object.fromEntries(texts) });
    return tagsAt(world, `oci://${host}/acme/vpc`, env);
  };
  const right = { auths: { [host]: auth() } };
  const wrong = { auths: { [host]: auth("SECRET-wrong") } };
  const defaults = (line: string) => `oci_default_credentials {\n  ${line}\n}\n`;
  const accepted: Record<string, object | string>[] = [
    { [DOCKER]: right, [PODMAN]: "not JSON" },
    { [PODMAN]: right, [DOCKER]: wrong },
    { ".tofurc": registry.credentials, [PODMAN]: wrong },
    {
      [PODMAN]: wrong,
      [DOCKER]: { auths: { [`${host}/acme`]: auth(), [`${host}/acme/v`]: auth("x") } },
    },
    { [DOCKER]: { credHelpers: { [host]: "right" }, credsStore: "empty" } },
    { [DOCKER]: { auths: { [host]: {} }, credsStore: "right" } },
    { ".tofurc": defaults('docker_credentials_helper = "right"') },
    {
      ".tofurc": defaults('docker_style_config_files = ["own.json"]'),
      "own.json": right,
      [DOCKER]: wrong,
    },
  ];
  for (const files of accepted) assert.deepEqual(await tagsWith(files), ["v1"]);
  await fails(() => tagsWith({ [DOCKER]: wrong }), "unauthorized", /from .*config\.json/);
  const withNone: Record<string, object | string>[] = [
    { [DOCKER]: { credsStore: "empty" } },
    { [DOCKER]: { credsStore: "absent" } },
    { [DOCKER]: { auths: { "127.0.0.1": auth() } } },
    { [DOCKER]: right, ".tofurc": defaults("discover_ambient_credentials = false") },
  ];
  for (const files of withNone) await fails(() => tagsWith(files), "unauthorized", /docker login/);
  const half = `oci_credentials "${host}" {\n  password = "SECRET"\n}\n`;
  await assert.rejects(tagsWith({ ".tofurc": half }), /needs one of: username and password/);
}, REAL);

worldTest(
  "tokens: for anyone, as configured, and renewed when they have run out",
  async (world) => {
    await using registry = await OciRegistry.start("bearer");
    for (const name of ["public/vpc", "acme/vpc"]) await registry.push(name, "v1");
    assert.deepEqual(await tagsAt(world, `oci://${registry.host}/public/vpc`), ["v1"]);
    for (const [lifetime, refreshes] of [[600, 0], [-600, 1]]) {
      registry.tokenService.requests.length = 0;
      world.server.home.write({
        "cli.tfrc": `oci_credentials "${registry.host}/acme" {
        access_token  = "${registry.token("acme/vpc", ["pull"], lifetime)}"
        refresh_token = "SECRET-refresh"\n}\n`,
      });
      assert.deepEqual(await tagsAt(world, `oci://${registry.host}/acme/vpc`), ["v1"]);
      assert.equal(registry.tokenService.requests.length, refreshes);
    }
  },
  REAL,
);

worldTest(
  "pages, redirects and challenges keep credentials on the registry's host",
  async (world) => {
    const { server } = world;
    const source = `oci://${server.host}/vpc`;
    const away = (url: string) => url.replace("127.0.0.1", "localhost");
    server.home.write({
      ".docker/config.json": JSON.stringify({ auths: { [server.host]: auth() } }),
      ".netrc": "default login d password d",
    });
    const page = (tag: string, next: string) => () =>
      Response.json({ tags: [tag] }, { headers: { link: `<${next}>; rel="next"` } });
    const LIST = "/v2/vpc/tags/list";
    server.serve("/more", { tags: ["v2"] });
    server.serve(LIST, page("v1", "/more"));
    assert.deepEqual(await tagsAt(world, source), ["v1", "v2"]);
    const cases = [
      [page("v1", away(server.url("/more"))), "bad-reply", /another host/],
      [page("v1", LIST), "bad-reply", /without end/],
      [
        withStatus(401, { "www-authenticate": `Bearer realm="http://${server.host}/t"` }),
        "bad-reply",
        /no https token/,
      ],
      [
        redirectTo(
          away(
            server.serve(
              "/ask",
              withStatus(401, { "www-authenticate": `Bearer realm="${away(server.url("/t"))}"` }),
            ),
          ),
        ),
        "unauthorized",
        /401/,
      ],
    ] as const;
    for (const [answer, code, text] of cases) {
      server.serve(LIST, answer);
      await fails(() => tagsAt(world, source), code, text);
    }
    assert.ok(server.requests.every(({ authorization }) => authorization === null));
  },
);

worldTest("a manifest and a layer must have their digests", async ({ server, env }) => {
  const digest = `sha256:${createHash("sha256").update("other").digest("hex")}`;
  const manifest = {
    mediaType: "application/vnd.oci.image.manifest.v1+json",
    artifactType: "application/vnd.opentofu.modulepkg",
    layers: [{ mediaType: "archive/zip", digest }],
  };
  for (const reference of ["latest", digest]) {
    server.serve(`/v2/vpc/manifests/${reference}`, manifest);
  }
  server.serve(`/v2/vpc/blobs/${digest}`, makeZip({ "main.tf": "" }));
  using sources = sourcesIn(env);
  const open = (query: string) => sources.open(callTo(`oci://${server.host}/vpc${query}`));
  await fails(() => open(""), "checksum-mismatch", /digest in its manifest/);
  await fails(
    () => open(`?digest=${digest}`),
    "checksum-mismatch",
    /manifest of .* another digest/,
  );
});
