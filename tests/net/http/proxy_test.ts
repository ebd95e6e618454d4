import assert from "node:assert/strict";
import { proxyFor } from "../../../src/net/http/proxy.ts";
import { fails, open } from "../../support/look_ups.ts";
import { testWith } from "../../support/programs.ts";
import { ProxyServer } from "../../support/registry/proxy_server.ts";
import { RegistryServer } from "../../support/registry_server.ts";

const chosen = (url: string, env: Record<string, string>) =>
  proxyFor(new URL(url), { env, cwd: "/" })?.url.host;

Deno.test("each scheme has its variable", async () => {
  assert.equal(chosen("https://a.example", { HTTP_PROXY: "p:1" }), undefined);
  assert.equal(chosen("http://a.example", { http_proxy: "p:1" }), "p:1");
  assert.equal(chosen("https://a.example", { https_proxy: "p:1", ALL_PROXY: "p:2" }), "p:1");
  assert.equal(chosen("https://a.example", { ALL_PROXY: "socks5://p:2" }), "p:2");
  const invalid = { HTTPS_PROXY: "ftp://u:SECRET@p" };
  await fails(() => chosen("https://a.example", invalid), "invalid-proxy", /HTTPS_PROXY/);
});

Deno.test("NO_PROXY takes domains, ports, addresses and ranges", () => {
  const cases: [string, string, boolean][] = [
    ["*", "a.example", true],
    ["x, Corp.example", "tf.corp.example", true],
    ["*.corp.example", "tf.corp.example", true],
    [".corp.example", "corp.example", true],
    ["corp.example", "notcorp.example", false],
    ["a.example:443", "a.example", true],
    ["a.example:443", "a.example:8443", false],
    ["10.0.0.0/8", "10.2.3.4", true],
    ["10.0.0.0/16", "10.2.3.4", false],
    ["10.0.0.0/8", "a.example", false],
    ["10.0.0.0/", "192.0.2.1", false],
    ["10.2.3.4:8443", "10.2.3.4:8443", true],
    ["::1", "[::1]", true],
    ["fd00::/8", "[fd12::5]", true],
    ["fd00::/8", "[fe80::5]", false],
  ];
  for (const [list, host, direct] of cases) {
    const proxy = chosen(`https://${host}`, { HTTPS_PROXY: "p:1", NO_PROXY: list });
    assert.equal(proxy === undefined, direct, `${list} ${host}`);
  }
});

testWith(["openssl"], "a request goes through the proxy, with its password", async () => {
  await using server = await RegistryServer.start();
  await using proxy = new ProxyServer([server.port]);
  const request = { url: server.serve("/a", "tunnelled"), subject: "a" };
  using registries = open(server, { HTTPS_PROXY: `http://u:p%40ss@${proxy.host}`, NO_PROXY: "" });
  assert.equal(new TextDecoder().decode((await registries.http.get(request)).bytes), "tunnelled");
  assert.ok(proxy.requests[0]!.includes(`Basic ${btoa("u:p@ss")}`));

  using refused = open(server, { HTTPS_PROXY: `u:SECRET@${server.outside.host}`, NO_PROXY: "" });
  await fails(() => refused.http.get(request), "unreachable", /through the proxy.*NO_PROXY/s);
});
