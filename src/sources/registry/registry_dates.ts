// The registry protocols carry no dates. Each kind of registry has its own API for them.
import { failureFrom } from "../../base/diagnostic.ts";
import { remember } from "../../base/remember.ts";
import { PUBLIC_REGISTRIES } from "../../config/engine.ts";
import type { Http } from "../../net/http/http.ts";
import { fieldsOf, itemsOf } from "../../net/json.ts";
import { nextLink, type SignIn, urlBelow, webUrl } from "../../net/request.ts";
import { formatVersion, type Version } from "../../version/version.ts";
import {
  DateLists,
  type DatePage,
  lacksApi,
  type ReadDatePage,
  type ReleaseDate,
} from "../release_dates.ts";

/** A release of a module or a provider, and the registry that lists it. */
export interface RegistryRelease {
  readonly kind: "module" | "provider";
  /** The host in its address. */
  readonly host: string;
  /** The URL of that host's service, which a `host` block may have put elsewhere. */
  readonly base: URL;
  /** Namespace, name and system; or namespace and type. */
  readonly path: readonly string[];
  readonly version: Version;
  readonly signIn: SignIn;
}

interface DateApi {
  readonly url: URL;
  readonly read: ReadDatePage;
  /** It is on a host of its own, which gets no credentials. */
  readonly isElsewhere?: boolean;
  /** Set if the registry may not have this API. The name is the same for all its requests. */
  readonly guess?: string;
  /** Why it may refuse the token that lists the releases. */
  readonly whyRefused?: string;
}

const GITLAB = /\/api\/v4\/packages\/terraform\/modules\/v1\/?$/;
const HCP = /\/api\/registry\/v1\/(modules|providers)\/?$/;
const OPENTOFU_API = "https://api.opentofu.org/registry/docs/";

export class RegistryDates {
  readonly #lists: DateLists;
  /** For each guessed API: why it gives no dates, or undefined if its first request found it. */
  readonly #guesses = new Map<string, Promise<ReleaseDate | undefined>>();

  constructor(http: Http) {
    this.#lists = new DateLists(http);
  }

  async of(release: RegistryRelease): Promise<ReleaseDate> {
    const { kind, base, signIn } = release;
    const api = apiOf(release);
    if (api.guess) {
      // The others wait for one request, and are not sent if that finds no API.
      const tryOnce = () =>
        this.#ask(api, release).then(() => undefined, (error) => whyApiIsMissing(error, base));
      const key = `${api.guess} ${base.origin} ${signIn.tokenHost} ${signIn.authorization?.origin}`;
      const reason = await remember(this.#guesses, key, tryOnce);
      if (reason) return reason;
    }
    return await this.#ask(api, release).catch((error) => {
      const { code } = failureFrom(error);
      // A private group that the token may not see is "not found".
      if (api.whyRefused && ["unauthorized", "not-found"].includes(code)) {
        return { unknown: `${base.host} refuses requests for release dates: ${api.whyRefused}` };
      }
      // The v2 API is not documented, and may go.
      const hasV1 = kind === "module" && base.host === PUBLIC_REGISTRIES.terraform;
      if (!hasV1 || !lacksApi(failureFrom(error))) throw error;
      return this.#ask(moduleVersionApi(release), release);
    });
  }

  #ask(
    { url, read, isElsewhere }: DateApi,
    { kind, path, version, signIn }: RegistryRelease,
  ): Promise<ReleaseDate> {
    const subject = `the release dates of ${kind} ${path.join("/")}`;
    const request = { url, subject, ...isElsewhere ? { authorization: null } : signIn };
    return this.#lists.find(request, read, version);
  }
}

function whyApiIsMissing(error: unknown, { host }: URL): ReleaseDate | undefined {
  const failure = failureFrom(error);
  if (failure.code === "unauthorized") {
    return { unknown: `${host} refuses requests for release dates` };
  }
  return lacksApi(failure) ? { unknown: `${host} publishes no release dates` } : undefined;
}

function apiOf(release: RegistryRelease): DateApi {
  const { kind, host, base } = release;
  if (base.host === PUBLIC_REGISTRIES.opentofu) return openTofuApi(release);
  if (base.host === PUBLIC_REGISTRIES.terraform) return terraformApi(release);
  if (kind === "module" && GITLAB.test(base.pathname)) return gitLabApi(release);
  if (kind === "provider" && HCP.test(base.pathname)) return hcpProviderApi(release);
  // Other registries copy parts of Terraform's, and a proxy of it may pass everything on.
  return kind === "module" && host !== PUBLIC_REGISTRIES.terraform
    ? { ...moduleVersionApi(release), guess: "v1" }
    : { ...terraformApi(release), guess: "v2" };
}

function terraformApi({ kind, base, path }: RegistryRelease): DateApi {
  const top = /^(.*)\/v1\/\w+\/?$/.exec(base.pathname)?.[1] ?? "";
  const url = urlBelow(withPath(base, top), "v2", `${kind}s`, ...path);
  url.searchParams.set("include", `${kind}-versions`);
  return {
    url,
    read(json) {
      const { data, included } = fieldsOf(json);
      return data || included ? { entries: attributesOf(included, "published-at") } : undefined;
    },
  };
}

/** One request for each version. */
function moduleVersionApi({ base, path, version }: RegistryRelease): DateApi {
  const number = formatVersion(version);
  return {
    url: urlBelow(base, ...path, number),
    read(json) {
      const { published_at: time, version: named = number } = fieldsOf(json);
      return time === undefined ? undefined : { entries: [[named, time]] };
    },
  };
}

function hcpProviderApi({ base, path: [namespace = "", type = ""] }: RegistryRelease): DateApi {
  const api = withPath(base, base.pathname.replace(HCP, "/api/v2/organizations"));
  const url = urlBelow(
    api,
    namespace,
    "registry-providers",
    "private",
    namespace,
    type,
    "versions",
  );
  url.searchParams.set("page[size]", "100");
  return {
    url,
    read(json, reply) {
      const { data, links } = fieldsOf(json);
      if (!Array.isArray(data)) return undefined;
      return {
        entries: attributesOf(data, "created-at"),
        next: webUrl(fieldsOf(links).next, reply.url),
      };
    },
  };
}

function openTofuApi({ kind, path }: RegistryRelease): DateApi {
  return {
    url: urlBelow(
      new URL(OPENTOFU_API),
      `${kind}s`,
      ...path.map((part) => part.toLowerCase()),
      "index.json",
    ),
    isElsewhere: true,
    read(json) {
      const { versions } = fieldsOf(json);
      if (!Array.isArray(versions)) return undefined;
      return { entries: versions.map(fieldsOf).map(({ id, published }) => [id, published]) };
    },
  };
}

function gitLabApi({ base, path: [namespace = "", ...rest] }: RegistryRelease): DateApi {
  const api = withPath(base, base.pathname.replace(GITLAB, "/api/v4/groups"));
  const name = rest.join("/");
  const url = urlBelow(api, namespace, "packages");
  const query = {
    package_type: "terraform_module",
    package_name: name,
    per_page: "100",
    sort: "desc",
  };
  url.search = String(new URLSearchParams(query));
  return {
    url,
    whyRefused: "its list of a group's packages takes no CI job token, but one with read_api",
    read(json, reply) {
      if (!Array.isArray(json)) return undefined;
      // GitLab finds every name that contains the given one.
      const entries = json.map(fieldsOf).filter((one) => one.name === name)
        .map((one) => [one.version, one.created_at] as const);
      const page = reply.headers.get("x-next-page");
      return { entries, next: page ? new URL(`${url}&page=${Number(page)}`) : nextLink(reply) };
    },
  };
}

/** The versions and times in a list of JSON:API resources. */
function attributesOf(resources: unknown, timeField: string): DatePage["entries"] {
  return itemsOf(resources).map((one) => fieldsOf(fieldsOf(one).attributes))
    .map((attributes) => [attributes.version, attributes[timeField]]);
}

function withPath(base: URL, pathname: string): URL {
  return Object.assign(new URL(base), { pathname });
}
