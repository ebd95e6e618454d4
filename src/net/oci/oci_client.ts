// The part of the OCI distribution protocol that reading needs.
import { builtin } from "../../base/builtin.ts";
import { Failure } from "../../base/diagnostic.ts";
import { remember } from "../../base/remember.ts";
import { basicHeader } from "../http/authorization.ts";
import { badReply, SignInRequired } from "../http/failures.ts";
import type { Http } from "../http/http.ts";
import { type Fields, fieldsOf, parseJson, stringsOf } from "../json.ts";
import { type Authorization, nextLink, type Reply, type Request, webUrl } from "../request.ts";
import type { OciCredentials, OciRepository } from "./oci_credentials.ts";

export interface OciManifest {
  /** `sha256:<hex>`, computed from its bytes. */
  readonly digest: string;
  readonly fields: Fields;
}

export const IMAGE_MANIFEST = "application/vnd.oci.image.manifest.v1+json";
// A registry answers 404 for a kind that is not accepted, which would hide what the tag names.
const MANIFESTS = [
  IMAGE_MANIFEST,
  "application/vnd.oci.image.index.v1+json",
  "application/vnd.docker.distribution.manifest.v2+json",
  "application/vnd.docker.distribution.manifest.list.v2+json",
].join(", ");
const MAX_PAGES = 1000;

/** Asks for each list of tags and each manifest once, and signs in when a registry demands it. */
export class OciClient {
  readonly #http: Http;
  readonly #credentials: OciCredentials;
  readonly #tags = new Map<string, Promise<readonly string[]>>();
  readonly #manifests = new Map<string, Promise<OciManifest>>();
  readonly #signedIn = new Map<string, Promise<Authorization | null>>();

  constructor(http: Http, credentials: OciCredentials) {
    this.#http = http;
    this.#credentials = credentials;
  }

  tags(repository: OciRepository): Promise<readonly string[]> {
    return remember(this.#tags, repositoryName(repository), async () => {
      const subject = `the tags of ${repositoryName(repository)}`;
      const first = urlOf(repository, "tags/list");
      const tags = new Set<string>();
      const seen = new Set<string>();
      for (let url: URL | undefined = first; url;) {
        const request: Request = { url, subject };
        const fault = (cause: string) => badReply({ request, url: first }, cause);
        if (url.origin !== first.origin) throw fault("continues the list on another host");
        if (seen.has(url.href) || seen.size === MAX_PAGES) throw fault("sends pages without end");
        seen.add(url.href);
        const reply: Reply = await this.#send(repository, request, (one) => this.#get(one));
        const listed = jsonOf(reply).tags;
        // A server written in Go gives null for an empty list.
        if (listed !== null && !Array.isArray(listed)) throw fault('answered without "tags"');
        for (const tag of stringsOf(listed)) tags.add(tag);
        url = nextLink(reply);
      }
      return [...tags];
    });
  }

  /** `reference` is a valid tag or digest. */
  manifest(repository: OciRepository, reference: string, label: string): Promise<OciManifest> {
    return remember(this.#manifests, `${repositoryName(repository)} ${reference}`, async () => {
      const url = urlOf(repository, `manifests/${reference}`);
      const request = { url, subject: label, accept: MANIFESTS };
      const reply = await this.#send(repository, request, (one) => this.#get(one));
      const digestBy = (algorithm: string) =>
        `${algorithm}:${
          builtin("node:crypto").createHash(algorithm).update(reply.bytes).digest("hex")
        }`;
      if (reference.includes(":") && digestBy(reference.split(":")[0]!) !== reference) {
        throw new Failure("checksum-mismatch", `the manifest of ${label} has another digest`, {
          fix: `do not use the module; tell whoever runs ${repository.host}`,
        });
      }
      return { digest: digestBy("sha256"), fields: jsonOf(reply) };
    });
  }

  /** `digest` is a valid one. The caller checks the file against it. */
  async download(
    repository: OciRepository,
    { digest, label }: { digest: string; label: string },
    path: string,
  ): Promise<void> {
    const request = { url: urlOf(repository, `blobs/${digest}`), subject: label };
    await this.#send(repository, request, (one) => this.#http.download(one, path));
  }

  /** A refusal must not be remembered, since signing in changes the answer. */
  #get(request: Request): Promise<Reply> {
    return this.#http.get(request, { fresh: true });
  }

  /** Signs in at the first 401, and again when a token has run out. */
  async #send<Result>(
    repository: OciRepository,
    request: Request,
    send: (request: Request) => Promise<Result>,
  ): Promise<Result> {
    const key = repositoryName(repository);
    const howToSignIn = adviceFor(repository);
    // Without credentials; with them; and with a new token, if a configured one has run out.
    for (let attempt = 1;; attempt++) {
      const used = this.#signedIn.get(key);
      const authorization = await used ?? null;
      try {
        return await send({ ...request, howToSignIn, authorization });
      } catch (error) {
        if (!(error instanceof SignInRequired) || attempt === 3) throw error;
        // Requests that are refused together sign in once.
        if (this.#signedIn.get(key) === used) {
          this.#signedIn.set(
            key,
            this.#signIn(repository, error.challenge, authorization !== null),
          );
        }
        if ((await this.#signedIn.get(key))?.header === authorization?.header) throw error;
      }
    }
  }

  async #signIn(
    repository: OciRepository,
    challenge: string,
    isRenewal: boolean,
  ): Promise<Authorization | null> {
    const login = await this.#credentials.of(repository);
    const basic = login?.username
      ? { header: basicHeader(login.username, login.password ?? ""), origin: login.origin }
      : null;
    if (!/^\s*bearer\b/i.test(challenge)) return basic;
    const { accessToken, refreshToken } = login ?? {};
    const token = accessToken && !(isRenewal && refreshToken)
      ? accessToken
      : await this.#fetchToken(repository, challenge, { basic, refreshToken });
    // An anonymous token has no origin, so a refusal advises signing in.
    const origin = login?.origin ?? "";
    if (/^[!-~]+$/.test(token)) return { header: `Bearer ${token}`, origin };
    throw new Failure(
      "invalid-token",
      `the token for ${repository.host} is missing, or has a character that HTTP does not allow`,
      { fix: adviceFor(repository) },
    );
  }

  /** Asks the token service that a challenge names. Empty if its reply has no token. */
  async #fetchToken(
    repository: OciRepository,
    challenge: string,
    { basic, refreshToken }: { basic: Authorization | null; refreshToken?: string },
  ): Promise<string> {
    const named = new Map(
      challenge.matchAll(/(\w+)=(?:"([^"]*)"|([^\s,]*))/g)
        .map(([, name, quoted, bare]) => [name!.toLowerCase(), quoted ?? bare!]),
    );
    const url = webUrl(named.get("realm"));
    const subject = `a token for ${repositoryName(repository)}`;
    // The login goes to this service, so it must not travel over plain http.
    if (url?.protocol !== "https:") {
      const registry = urlOf(repository, "");
      throw badReply(
        { request: { url: registry, subject }, url: registry },
        "names no https token service",
      );
    }
    const form = refreshToken === undefined ? undefined : new URLSearchParams({
      grant_type: "refresh_token",
      refresh_token: refreshToken,
      client_id: "hclsemver",
    });
    const parameters = form ?? url.searchParams;
    const service = named.get("service");
    if (service !== undefined) parameters.set("service", service);
    parameters.set("scope", `repository:${repository.name}:pull`);
    const request = {
      url,
      subject,
      form,
      authorization: basic,
      howToSignIn: adviceFor(repository),
    };
    const { token, access_token } = jsonOf(await this.#get(request));
    return stringsOf([token, access_token]).find(Boolean) ?? "";
  }
}

function repositoryName({ host, name }: OciRepository): string {
  return `${host}/${name}`;
}

function urlOf({ host, name }: OciRepository, path: string): URL {
  return new URL(
    `https://${host === "docker.io" ? "registry-1.docker.io" : host}/v2/${name}/${path}`,
  );
}

function adviceFor({ host }: OciRepository): string {
  return `run "docker login ${host}", or add an oci_credentials block to the CLI configuration`;
}

function jsonOf({ bytes }: Reply): Fields {
  return fieldsOf(parseJson(bytes));
}
