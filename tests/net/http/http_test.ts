import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { MAX_REGISTRY_REPLY_BYTES } from "../../../src/base/limits.ts";
import { fails, open } from "../../support/look_ups.ts";
import { runProgram, testWith } from "../../support/programs.ts";
import { redirectTo, Site, stallAfter, withStatus } from "../../support/registry/site.ts";
import { RegistryServer } from "../../support/registry_server.ts";
import { Tree } from "../../support/tree.ts";

function serverTest(name: string, body: (server: RegistryServer) => Promise<void>): void {
  testWith(["openssl"], name, async () => {
    await using server = await RegistryServer.start();
    await body(server);
  });
}

const subject = "the thing";
const TOKEN = { TF_TOKEN_tf_example: "SECRET" };
const sent = (site: Site) => site.requests.splice(0).map((request) => request.authorization);
const byOtherName = (url: string) => url.replace("127.0.0.1", "localhost");

serverTest("a token follows a redirect to its host name only, over HTTPS only", async (server) => {
  await using otherPort = await RegistryServer.start();
  await using plain = new Site();
  using registries = open(server, TOKEN);
  const get = (url: string) => registries.http.get({ url, subject, tokenHost: "tf.example" });
  const end = server.serve("/end", "");

  await get(server.serve("/port", redirectTo(otherPort.serve("/end", ""))));
  assert.deepEqual([...sent(server), ...sent(otherPort)], ["Bearer SECRET", "Bearer SECRET"]);

  await get(server.serve("/away", redirectTo(byOtherName(server.serve("/back", redirectTo(end))))));
  assert.deepEqual(sent(server), ["Bearer SECRET", null, null]);

  await get(server.serve("/down", redirectTo(plain.serve("/end", ""))));
  await fails(() => get(plain.serve("/closed", 401)), "unauthorized", /never sent over plain http/);
  assert.deepEqual(sent(plain), [null, null]);
});

serverTest("files use .netrc or the URL's user, each for its own host", async (server) => {
  await using plain = new Site();
  server.home.write({
    ".netrc": "machine 127.0.0.1 login u password pä\ndefault login d password d",
  });
  using registries = open(server, { NETRC: ".netrc" });
  const get = (url: string) => registries.http.get({ url, subject });
  const away = server.serve("/away", redirectTo(byOtherName(server.serve("/end", ""))));
  await get(away);
  assert.deepEqual(sent(server), [`Basic ${btoa("u:p\xc3\xa4")}`, null]);
  await get(away.replace("//", "//me:a%2Fb@"));
  assert.deepEqual(sent(server), [`Basic ${btoa("me:a/b")}`, null]);
  await get(plain.serve("/end", ""));
  assert.deepEqual(sent(plain), [null]);
});

serverTest("429 and 5xx are retried, with back-off or a capped Retry-After", async (server) => {
  using registries = open(server, { TF_REGISTRY_DISCOVERY_RETRY: "5" });
  const after = (when: string) => withStatus(429, { "retry-after": when });
  server.fault("/a", 500, 503, after("7"), after("86400"), after(new Date(0).toUTCString()));
  await registries.http.get({ url: server.serve("/a", "at last"), subject });
  const [first = 0, second = 0, ...requested] = registries.pauses;
  assert.ok(first >= 500 && first < 1000 && second >= 1000 && second < 2000);
  assert.deepEqual(requested, [7000, 30_000, 0]);
});

serverTest("retries end, and lasting faults get none", async (server) => {
  const attempts = async (status: number, code: string, retries?: string) => {
    using registries = open(server, { TF_REGISTRY_DISCOVERY_RETRY: retries });
    await fails(() => registries.http.get({ url: server.serve("/a", status), subject }), code);
    return sent(server).length;
  };
  assert.equal(await attempts(502, "server-error"), 3);
  assert.equal(await attempts(429, "rate-limited", "0"), 1);
  assert.equal(await attempts(500, "server-error", "many"), 3);
  assert.equal(await attempts(501, "bad-reply"), 1);
  assert.equal(await attempts(404, "not-found"), 1);
});

serverTest("each fault names host, cause and remedy, and no secret", async (server) => {
  await using plain = new Site();
  await using dead = new Site();
  await dead.stop();
  using registries = open(server, TOKEN);
  const cases: [string, string, RegExp][] = [
    [server.serve("/SECRET", 401), "unauthorized", /401.*TF_TOKEN_tf_example are current/s],
    [server.serve("/404", 404), "not-found", /404.*check the address/s],
    [server.serve("/html", "\n<!DOCTYPE html>SECRET"), "html-reply", /HTML page.*sign-in/s],
    [server.serve("/text", "SECRET"), "bad-reply", /other than a JSON object/],
    [server.serve("/loop", redirectTo("/loop")), "bad-reply", /redirects over 10 times/],
    [server.serve("/file", redirectTo("file:///SECRET")), "bad-reply", /no http or https URL/],
    [`https://u:SECRET@${dead.host}/`, "unreachable", /refused.*HTTPS_PROXY/s],
    [`https://${plain.host}/SECRET)`, "unreachable", /does not speak HTTPS|cannot be reached/],
  ];
  for (const [address, code, text] of cases) {
    const request = { url: `${address}?x=SECRET`, subject, tokenHost: "tf.example" };
    const { message } = await fails(() => registries.http.json(request), code, text);
    assert.ok(message.startsWith(`cannot get the thing: ${new URL(address).host} `), message);
  }
  const anonymous = { url: server.url("/SECRET"), subject, tokenHost: "my-tf.example" };
  const remedy = /terraform login my-tf.example" or set TF_TOKEN_my__tf_example/;
  await fails(() => registries.http.json(anonymous), "unauthorized", remedy);
  await fails(() => registries.http.get({ url: "file:///SECRET", subject }), "invalid-url");
});

serverTest("a reply that never ends meets the size limit or the time-out", async (server) => {
  const chunk = new Uint8Array(MAX_REGISTRY_REPLY_BYTES / 64);
  const endless = () => new Response(new ReadableStream({ pull: (body) => body.enqueue(chunk) }));
  using patient = open(server, { TF_REGISTRY_CLIENT_TIMEOUT: "600" });
  await fails(
    () => patient.http.get({ url: server.serve("/a", endless), subject }),
    "limit",
    /64 MiB/,
  );

  using hasty = open(server, { TF_REGISTRY_CLIENT_TIMEOUT: "0.05" });
  const request = { url: server.serve("/b", stallAfter("{")), subject };
  await fails(() => hasty.http.get(request), "timeout", /0.05 s, on the last of 3 attempts/);
  using tree = new Tree();
  await fails(() => hasty.http.download(request, tree.path("file")), "timeout");
  assert.deepEqual(tree.snapshot(), {});
});

serverTest("a download is retried, hashed, and reports progress", async (server) => {
  using tree = new Tree();
  using registries = open(server);
  const bytes = new Uint8Array(randomBytes(3_000_000));
  const request = { url: server.serve("/a.zip", bytes), subject };
  server.fault("/a.zip", 503);
  let last: unknown;
  const result = await registries.http.download(request, tree.path("a"), (...all) => last = all);
  const sha256 = createHash("sha256").update(bytes).digest("hex");
  assert.deepEqual(result, { sha256, size: bytes.length });
  assert.deepEqual(last, [bytes.length, bytes.length]);
  assert.deepEqual(Deno.readFileSync(tree.path("a")), bytes);
  assert.deepEqual(Object.keys(tree.snapshot()), ["a"]);
  await fails(() => registries.http.download(request, tree.path("no/a")), "unwritable");
});

serverTest("a download that is cut short starts again", async (server) => {
  using tree = new Tree();
  using registries = open(server);
  // Deno.serve would correct the length.
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const request = { url: `http://127.0.0.1:${listener.addr.port}/`, subject };
  const download = registries.http.download(request, tree.path("a"));
  for (const body of ["wh", "whole"]) {
    using client = await listener.accept();
    await client.read(new Uint8Array(4096));
    const reply = `HTTP/1.1 200 OK\r\ncontent-length: 5\r\n\r\n${body}`;
    await client.write(new TextEncoder().encode(reply));
  }
  await download;
  assert.deepEqual(tree.snapshot(), { a: "whole" });
});

serverTest("requests overlap, up to a bound, and none is repeated", async (server) => {
  using registries = open(server);
  const { promise: full, resolve } = Promise.withResolvers<void>();
  const whenFull = async () => {
    if (server.requests.length >= 20) resolve();
    await full;
    return new Response("");
  };
  const urls = Array.from({ length: 50 }, (_, index) => server.serve(`/${index}`, whenFull));
  await Promise.all([...urls, ...urls].map((url) => registries.http.get({ url, subject })));
  assert.deepEqual([server.peakConcurrency, server.count()], [20, 50]);
});

serverTest("closing cancels what is under way or waiting to retry", async (server) => {
  const registries = open(server, {}, { pause: undefined });
  const { promise: asked, resolve } = Promise.withResolvers<void>();
  const busy = server.serve("/busy", () => {
    resolve();
    return new Response(null, { status: 429, headers: { "retry-after": "30" } });
  });
  const outcomes = [server.serve("/stall", stallAfter("{")), busy]
    .map((url) => assert.rejects(registries.http.get({ url, subject }), { code: "cancelled" }));
  await asked;
  await registries.http.get({ url: server.serve("/meanwhile", ""), subject });
  registries[Symbol.dispose]();
  await Promise.all(outcomes);
});

serverTest("a private authority is trusted through any of three variables", async (server) => {
  const request = { url: server.serve("/a", "trusted"), subject };
  const ca = server.home.read("ca.pem");
  const damaged = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n";
  server.home.write({ "mixed.pem": damaged + ca, "certs/corp.crt": ca });
  const ways = [{ DENO_CERT: "ca.pem" }, { SSL_CERT_FILE: "mixed.pem" }, { SSL_CERT_DIR: "certs" }];
  for (const env of ways) {
    using registries = open(server, { SSL_CERT_FILE: undefined, ...env });
    assert.equal((await registries.http.get(request)).bytes.length, 7);
  }
  using untrusting = open(server, { SSL_CERT_FILE: "gone.pem" });
  await fails(() => untrusting.http.get(request), "certificate", /not trusted.*SSL_CERT_FILE/s);
  assert.match(untrusting.warnings[0]!.message, /SSL_CERT_FILE names gone.pem/);
});

serverTest(
  "in a process of its own, SSL_CERT_FILE and our NO_PROXY rules apply",
  async (server) => {
    server.listCore("terraform", ["1.9.8"]);
    const entry = new URL("../../../src/sources/registry/registries.ts", import.meta.url);
    server.home.write({
      "main.ts": `import { Registries } from "${entry}";
      const env = Deno.env.toObject();
      using registries = new Registries({ env, cwd: ".", engine: "terraform", warn() {} });
      const [{ parts }] = await registries.core.versions("terraform");
      console.log(parts.join("."), Deno.env.get("HTTPS_PROXY") === env.HTTPS_PROXY);`,
    });
    const args = ["run", "--no-prompt", "--allow-read", "--allow-env", "--allow-net", "main.ts"];
    const env = { ...server.env, NO_PROXY: server.host, NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1" };
    const result = await runProgram(Deno.execPath(), args, { cwd: server.home.root, env });
    assert.equal(result.stdout, "1.9.8 true\n", result.stderr);
  },
);

serverTest("a 429 holds back every request to its host, and all get through", async (server) => {
  await using other = await RegistryServer.start();
  // The server allows 10 requests, and 10 more each time that the client has waited.
  let allowance = 10;
  let refusals = 0;
  const pause = async () => {
    await registries.http.get({ url: other.serve("/free", ""), subject }, { fresh: true });
    allowance = 10;
  };
  using registries = open(server, {}, { pause });
  const limited = () => new Response("", { status: allowance-- > 0 ? 200 : (refusals++, 429) });
  const urls = Array.from({ length: 35 }, (_, index) => server.serve(`/${index}`, limited));
  await Promise.all(urls.map((url) => registries.http.get({ url, subject })));
  assert.equal(server.count() - refusals, 35);
  assert.ok(other.count() > 0 && other.count() < refusals, "requests share their waits");
});

serverTest(
  "a host that refuses everything is waited for twice, not twice a request",
  async (server) => {
    using registries = open(server);
    const urls = Array.from({ length: 25 }, (_, index) => server.serve(`/${index}`, 429));
    await Promise.all(
      urls.map((url) => fails(() => registries.http.get({ url, subject }), "rate-limited")),
    );
    assert.equal(registries.pauses.length, 2);
  },
);
