import assert from "node:assert/strict";
import type { Http } from "../../src/net/http/http.ts";
import type { Request as Asked } from "../../src/net/request.ts";
import { RegistryDates } from "../../src/sources/registry/registry_dates.ts";
import { coreSource } from "../../src/sources/registry_source.ts";
import type { Source } from "../../src/sources/source.ts";
import type { Sources } from "../../src/sources/sources.ts";
import { parseVersion } from "../../src/version/version.ts";
import { CONFIG } from "../support/cli.ts";
import { GitRepository, isolatedGitEnv } from "../support/git.ts";
import { callTo, providerAt, sourcesIn } from "../support/look_ups.ts";
import { runProgram, testWith } from "../support/programs.ts";
import { Site } from "../support/registry/site.ts";
import { DATE_REQUESTS, RegistryServer } from "../support/registry_server.ts";
import { Tree } from "../support/tree.ts";

const JANUARY = "2026-01-05T10:00:00.000Z";
const MARCH = "2026-03-01T00:00:00.000Z";
const BOTH = { "1.0.0": JANUARY, "2.0.0": MARCH };
const VERSIONS = Object.keys(BOTH);

/** Each release's time, or the reason why it has none. */
async function datesOf(source: Source): Promise<string[]> {
  const dates = await Promise.all(
    (await source.releases!()).map((one) => source.publishedAt!(one)),
  );
  return dates.map((date) => date instanceof Date ? date.toISOString() : date.unknown);
}

const ofModule = (sources: Sources, text: string) =>
  datesOf(sources.ofModule(callTo(text).source)!);
const ofProvider = (sources: Sources, text: string) =>
  datesOf(sources.ofProvider(providerAt(text)));

function serverTest(name: string, body: (server: RegistryServer) => Promise<void>): void {
  testWith(["openssl"], name, async () => {
    await using server = await RegistryServer.start({ token: "SECRET" });
    await body(server);
    assert.deepEqual(server.outside.requests, []);
  });
}

serverTest(
  "Terraform's registry is asked once for each source, and only when used",
  async (server) => {
    server.addModule("acme/vpc/aws", [...VERSIONS, "3.0.0"]);
    server.listProvider("acme/alpha", VERSIONS);
    server.publishDates("acme/vpc/aws", BOTH);
    server.publishDates("acme/alpha", BOTH);
    using sources = sourcesIn(server.env);
    await sources.ofProvider(providerAt("acme/alpha")).releases!();
    assert.equal(server.count(DATE_REQUESTS), 0);
    for (const text of ["acme/vpc/aws", "acme/vpc/aws//sub", "tfr:///acme/vpc/aws"]) {
      assert.deepEqual(await ofModule(sources, text), [
        JANUARY,
        MARCH,
        `${server.host} gives no date for 3.0.0`,
      ]);
      assert.deepEqual(await ofProvider(sources, "acme/alpha"), [JANUARY, MARCH]);
    }
    assert.equal(server.count(DATE_REQUESTS), 2);
    assert.deepEqual((await ofModule(sources, `${server.host}/acme/vpc/aws`)).slice(0, 2), [
      JANUARY,
      MARCH,
    ]);
  },
);

serverTest("a registry without dates costs one request", async (server) => {
  const names = ["a", "b", "c"].map((name) => `acme/${name}/aws`);
  for (const name of names) server.addModule(name, VERSIONS);
  for (const host of ["", `${server.host}/`]) {
    server.requests.length = 0;
    using sources = sourcesIn(server.env);
    const reasons = await Promise.all(names.map((name) => ofModule(sources, host + name)));
    assert.deepEqual(
      new Set(reasons.flat()),
      new Set([`${server.host} publishes no release dates`]),
    );
    assert.equal(server.count(DATE_REQUESTS), 1);
  }
});

serverTest("a fault in one look-up is its reason, and costs no other its date", async (server) => {
  for (const name of ["acme/a", "acme/b"]) {
    server.listProvider(name, ["1.0.0"]);
    server.publishDates(name, BOTH);
  }
  server.fault("/v2/providers/acme/a", 500);
  using sources = sourcesIn({ ...server.env, TF_REGISTRY_DISCOVERY_RETRY: "0" });
  assert.match((await ofProvider(sources, "acme/a"))[0]!, /answered 500/);
  assert.deepEqual(await ofProvider(sources, "acme/b"), [JANUARY]);
});

serverTest(
  "a provider from a mirror has no date, and its registry is not asked",
  async (server) => {
    server.listProvider("acme/alpha", ["1.0.0"]);
    server.publishDates("acme/alpha", BOTH);
    const block =
      `provider_installation {\n  network_mirror {\n    url = "${server.mirrorUrl}"\n  }\n}\n`;
    server.home.write({ "cli.tfrc": server.cliConfig + block });
    using sources = sourcesIn(server.env);
    assert.match((await ofProvider(sources, "acme/alpha"))[0]!, /comes from a mirror/);
    assert.equal(server.count(/^\/v[12]\//), 0);
    const { originProviders } = sources.registries;
    assert.deepEqual(await datesOf(sources.ofProvider(providerAt("acme/alpha"), originProviders)), [
      JANUARY,
    ]);
  },
);

serverTest("HCP Terraform's pages are followed, but not to another host", async (server) => {
  await using elsewhere = await RegistryServer.start();
  server.serve("/.well-known/terraform.json", { "providers.v1": "/api/registry/v1/providers/" });
  server.serve("/api/registry/v1/providers/acme/alpha/versions", {
    versions: [...VERSIONS, "3.0.0"].map((version) => ({ version })),
  });
  const page = (version: string, at: string, next: string) => ({
    data: [{ attributes: { version, "created-at": at } }],
    links: { next },
  });
  const second = server.serve("/second", page("2.0.0", MARCH, elsewhere.url()));
  server.serve(
    "/api/v2/organizations/acme/registry-providers/private/acme/alpha/versions",
    page("1.0.0", JANUARY, second),
  );
  using sources = sourcesIn(server.env);
  assert.deepEqual(await ofProvider(sources, `${server.host}/acme/alpha`), [
    JANUARY,
    MARCH,
    `${server.host} gives no date for 3.0.0`,
  ]);
  assert.deepEqual([
    server.requests.at(-1)!.authorization,
    server.count("/second"),
    elsewhere.count(),
  ], ["Bearer SECRET", 1, 0]);
});

serverTest("GitLab's pages are followed, and similar names do not count", async (server) => {
  const base = "/gitlab/api/v4/packages/terraform/modules/v1/";
  server.serve("/.well-known/terraform.json", { "modules.v1": base });
  server.serve(`${base}acme/vpc/aws/versions`, {
    modules: [{ versions: VERSIONS.map((version) => ({ version })) }],
  });
  server.serve("/gitlab/api/v4/groups/acme/packages", ({ url }) => {
    const query = new URL(url).searchParams;
    const [name, created_at] = [query.get("package_name"), MARCH];
    return query.get("page") === "2"
      ? Response.json([{ name, version: "1.0.0", created_at: "2026-01-05T11:00:00+01:00" }], {
        headers: { "x-next-page": "" },
      })
      : Response.json([{ name, version: "2.0.0", created_at }, {
        name: `old-${name}`,
        version: "1.0.0",
        created_at,
      }], { headers: { "x-next-page": "2" } });
  });
  using sources = sourcesIn(server.env);
  assert.deepEqual(await ofModule(sources, `${server.host}/acme/vpc/aws`), [JANUARY, MARCH]);
  assert.equal(server.count(/groups/), 2);

  server.serve("/gitlab/api/v4/groups/acme/packages", () => new Response("", { status: 401 }));
  using withJobToken = sourcesIn(server.env);
  const [reason] = await ofModule(withJobToken, `${server.host}/acme/vpc/aws`);
  assert.match(reason!, /takes no CI job token/);
});

serverTest("Terraform's own dates are read only as far back as needed", async (server) => {
  const days = Array.from(
    { length: 45 },
    (_, at) => [`1.${at}.0`, new Date(Date.UTC(2025, 0, at + 1)).toISOString()] as const,
  );
  server.listCore("terraform", days.map(([version]) => version));
  server.listCore("opentofu", ["1.9.0"]);
  server.publishDates("terraform", Object.fromEntries(days));
  using sources = sourcesIn(server.env);
  const terraform = coreSource("terraform", sources);
  await terraform.publishedAt!((await terraform.releases!()).at(-1)!);
  assert.equal(server.count(DATE_REQUESTS), 1);
  assert.deepEqual(await datesOf(terraform), days.map(([, at]) => at));
  assert.deepEqual(await datesOf(coreSource("opentofu", sources)), [
    "OpenTofu's index has no release dates",
  ]);
  assert.equal(server.count(DATE_REQUESTS), 3);
});

Deno.test("the public registries: OpenTofu's API gets no token, and v1 stands in for v2", async () => {
  const replies: Record<string, unknown> = {
    "https://api.opentofu.org/registry/docs/modules/acme/vpc/aws/index.json": {
      versions: [{ id: "v1.0.0", published: JANUARY }, {
        id: "v2.0.0",
        published: "0001-01-01T00:00:00Z",
      }],
    },
    "https://registry.terraform.io/v1/modules/Acme/vpc/aws/1.0.0": { published_at: MARCH },
  };
  const asked: Asked[] = [];
  const get = (request: Asked) => {
    asked.push(request);
    const bytes = new TextEncoder().encode(JSON.stringify(replies[String(request.url)]));
    return Promise.resolve({ url: new URL(request.url), headers: new Headers(), bytes });
  };
  const dates = new RegistryDates({ get } as Http);
  const dateAt = (host: string, version: string) =>
    dates.of({
      kind: "module",
      host,
      base: new URL(`https://${host}/v1/modules/`),
      path: ["Acme", "vpc", "aws"],
      version: parseVersion(version)!,
      signIn: { tokenHost: host },
    });
  assert.deepEqual(await dateAt("registry.opentofu.org", "1.0.0"), new Date(JANUARY));
  assert.deepEqual(await dateAt("registry.opentofu.org", "2.0.0"), {
    unknown: "api.opentofu.org gives no date for 2.0.0",
  });
  assert.deepEqual(asked.map((one) => [one.tokenHost, one.authorization]), [[undefined, null]]);
  assert.deepEqual(await dateAt("registry.terraform.io", "1.0.0"), new Date(MARCH));
});

testWith(["git"], "git's dates take one fetch: a tag's own, or else its commit's", async () => {
  using repository = await GitRepository.create();
  using traces = new Tree();
  await repository.release("v1.0.0", undefined, JANUARY);
  await repository.gitWith({ GIT_COMMITTER_DATE: MARCH }, "commit", "--allow-empty", "--message=m");
  await repository.git("tag", "v2.0.0");
  using traced = sourcesIn({ ...isolatedGitEnv(), GIT_TRACE: traces.path("log") });
  for (const rest of ["?ref=v1.0.0", "//sub"]) {
    assert.deepEqual(await ofModule(traced, `git::${repository.url}${rest}`), [JANUARY, MARCH]);
  }
  assert.deepEqual(traces.read("log").match(/git (ls-remote|fetch)/g), [
    "git ls-remote",
    "git fetch",
  ]);
  await repository.git("update-server-info");
  await using site = new Site();
  using overHttp = sourcesIn({ ...isolatedGitEnv(), GIT_ALLOW_PROTOCOL: "http" });
  assert.deepEqual(
    await ofModule(overHttp, `git::${site.serveFolder("/x.git/", repository.path(".git"))}`),
    [JANUARY, MARCH],
  );

  using sources = sourcesIn(isolatedGitEnv());
  await sources.ofModule(callTo(`git::${repository.url}`).source)!.releases!();
  await repository.git("tag", "--force", "v1.0.0");
  assert.match(
    (await ofModule(sources, `git::${repository.url}`))[0]!,
    /has changed during this run/,
  );
});

testWith(["git"], "without permission to write, a git tag's date is unknown", async () => {
  using repository = await GitRepository.create(["v1.0.0"]);
  repository.write({
    "ask.ts": `import { callTo, sourcesIn } from "${import.meta.resolve("../support/look_ups.ts")}";
      const source = sourcesIn(Deno.env.toObject()).ofModule(callTo("git::${repository.url}").source);
      console.log((await source.publishedAt((await source.releases())[0])).unknown);`,
  });
  const args = ["run", "--config", CONFIG, "-R", "-E", "--allow-run", repository.path("ask.ts")];
  const { stdout, stderr } = await runProgram(Deno.execPath(), args, { env: isolatedGitEnv() });
  assert.match(stdout, /this run may not write/, stderr);
});
