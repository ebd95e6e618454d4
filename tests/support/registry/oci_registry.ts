import assert from "node:assert/strict";
import { createHash, createPrivateKey, sign, X509Certificate } from "node:crypto";
import { makeZip } from "../archives.ts";
import { type Files, Tree } from "../tree.ts";
import { type Certificates, loopbackCertificates } from "./certificates.ts";
import { Site } from "./site.ts";
import { Daemon } from "./daemon.ts";

export const OCI_USER = "reader";
export const OCI_PASSWORD = "SECRET-pass";
/** Of that password. */
const BCRYPT = "$2b$04$abcdefghijklmnopqrstuuS.8t8LKHWRd9xSABVEFauPJ6hOlq11O";
const BASIC = `Basic ${btoa(`${OCI_USER}:${OCI_PASSWORD}`)}`;
const IMAGE_MANIFEST = "application/vnd.oci.image.manifest.v1+json";

/**
 * Debian's `docker-registry` on loopback, with TLS and a password:
 * `await using registry = await OciRegistry.start()`. It needs openssl too. With `"bearer"`, it takes
 * only the tokens of `tokenService`, which gives them for the password or the refresh token `SECRET-refresh`.
 */
export class OciRegistry implements AsyncDisposable {
  /** `127.0.0.1:<port>`; a module source is `oci://${host}/acme/vpc?tag=v1.0.0`. */
  host = "";
  readonly tokenService: Site;
  readonly #files = new Tree();
  readonly #certificates: Certificates;
  readonly #scheme: "basic" | "bearer";
  readonly #client: Deno.HttpClient;
  #daemon?: Daemon;

  private constructor(scheme: "basic" | "bearer", certificates: Certificates) {
    this.#scheme = scheme;
    this.#certificates = certificates;
    this.#client = Deno.createHttpClient({ caCerts: [certificates.ca] });
    this.tokenService = new Site({}, certificates);
  }

  static async start(scheme: "basic" | "bearer" = "basic"): Promise<OciRegistry> {
    const certificates = await loopbackCertificates();
    const registry = new OciRegistry(scheme, certificates);
    const files = registry.#files;
    const realm = registry.tokenService.serve("/token", (request) => registry.#giveToken(request));
    const config = {
      version: "0.1",
      storage: { inmemory: {} },
      http: {
        addr: "127.0.0.1:0",
        tls: { certificate: files.path("cert"), key: files.path("key") },
      },
      auth: scheme === "basic"
        ? { htpasswd: { realm: "modules", path: files.path("htpasswd") } }
        : {
          token: { realm, service: "modules", issuer: "test", rootcertbundle: files.path("ca") },
        },
    };
    files.write({
      ...certificates,
      htpasswd: `${OCI_USER}:${BCRYPT}\n`,
      "config.yml": JSON.stringify(config),
    });
    registry.#daemon = new Daemon("docker-registry", ["serve", files.path("config.yml")]);
    registry.host = (await registry.#daemon.says(/listening on (127\.0\.0\.1:\d+)/))[1]!;
    return registry;
  }

  /** A block for the CLI configuration that signs in to this registry. */
  get credentials(): string {
    return `oci_credentials "${this.host}" {\n  username = "${OCI_USER}"\n  password = "${OCI_PASSWORD}"\n}\n`;
  }

  /** Publishes a module under a tag, and returns its manifest's digest. `fields` change the manifest. */
  async push(
    name: string,
    tag: string,
    files: Files = { "main.tf": `# ${tag}\n` },
    fields: Record<string, unknown> = {},
  ): Promise<string> {
    const manifest = JSON.stringify({
      schemaVersion: 2,
      mediaType: IMAGE_MANIFEST,
      artifactType: "application/vnd.opentofu.modulepkg",
      config: await this.#upload(
        name,
        new TextEncoder().encode("{}"),
        "application/vnd.oci.empty.v1+json",
      ),
      layers: [await this.#upload(name, makeZip(files), "archive/zip")],
      ...fields,
    });
    const headers = await this.#send(
      name,
      "PUT",
      `/v2/${name}/manifests/${tag}`,
      manifest,
      IMAGE_MANIFEST,
    );
    return headers.get("docker-content-digest")!;
  }

  async #upload(name: string, bytes: Uint8Array<ArrayBuffer>, mediaType: string): Promise<object> {
    const digest = `sha256:${createHash("sha256").update(bytes).digest("hex")}`;
    const started = await this.#send(name, "POST", `/v2/${name}/blobs/uploads/`);
    await this.#send(name, "PUT", `${started.get("location")}&digest=${digest}`, bytes);
    return { mediaType, digest, size: bytes.length };
  }

  async #send(
    name: string,
    method: string,
    path: string,
    body?: BodyInit,
    type = "application/octet-stream",
  ): Promise<Headers> {
    const authorization = this.#scheme === "basic"
      ? BASIC
      : `Bearer ${this.token(name, ["pull", "push"])}`;
    const headers = { authorization, "content-type": type };
    const response = await fetch(new URL(path, `https://${this.host}`), {
      method,
      body,
      headers,
      client: this.#client,
    });
    assert.ok(response.ok, await response.text());
    return response.headers;
  }

  async #giveToken(request: Request): Promise<Response> {
    const isPost = request.method === "POST";
    const asked = isPost
      ? new URLSearchParams(await request.text())
      : new URL(request.url).searchParams;
    const [, name = "", action = ""] = asked.get("scope")?.split(":") ?? [];
    const given = isPost ? asked.get("refresh_token") : request.headers.get("authorization");
    const isKnown = given === (isPost ? "SECRET-refresh" : BASIC);
    if (asked.get("service") !== "modules" || (given && !isKnown)) {
      return new Response(null, { status: 401 });
    }
    const token = this.token(name, isKnown || name.startsWith("public/") ? [action] : []);
    return Response.json(isPost ? { access_token: token } : { token });
  }

  /** A signed token for a repository. */
  token(name: string, actions = ["pull"], lifetimeSeconds = 600): string {
    const { cert, key } = this.#certificates;
    const now = Math.floor(Date.now() / 1000);
    const head = {
      typ: "JWT",
      alg: "ES256",
      x5c: [new X509Certificate(cert).raw.toString("base64")],
    };
    const access = [{ type: "repository", name, actions }];
    const claims = { iss: "test", aud: "modules", nbf: 0, exp: now + lifetimeSeconds, access };
    const encode = (bytes: Uint8Array) =>
      bytes.toBase64({ alphabet: "base64url", omitPadding: true });
    const signed = [head, claims].map((part) =>
      encode(new TextEncoder().encode(JSON.stringify(part)))
    ).join(".");
    const signature = sign("sha256", new TextEncoder().encode(signed), {
      key: createPrivateKey(key),
      dsaEncoding: "ieee-p1363",
    });
    return `${signed}.${encode(signature)}`;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#client.close();
    await this.#daemon?.[Symbol.asyncDispose]();
    await this.tokenService.stop();
    this.#files[Symbol.dispose]();
  }
}
