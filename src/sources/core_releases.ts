import { Failure, failureFrom } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import type { Engine } from "../config/engine.ts";
import type { Http } from "../net/http/http.ts";
import { fieldsOf, isObject } from "../net/json.ts";
import { urlBelow, webUrl } from "../net/request.ts";
import { formatVersion, type Version } from "../version/version.ts";
import { readVersions } from "./registry/registry_client.ts";
import { DateLists, lacksApi, type ReadDatePage, type ReleaseDate } from "./release_dates.ts";

/** The files of one Terraform release for one platform. */
export interface TerraformRelease {
  /** The zip's name in SHA256SUMS. */
  readonly filename: string;
  readonly url: string;
  readonly shasumsUrl: string;
  readonly signatureUrl: string;
}

const SITES = {
  terraform: {
    name: "Terraform",
    base: "https://releases.hashicorp.com",
    index: "terraform/index.json",
  },
  opentofu: { name: "OpenTofu", base: "https://get.opentofu.org", index: "tofu/api.json" },
} satisfies Record<Engine, unknown>;

const RELEASES_API = "https://api.releases.hashicorp.com";
// The most that the API allows.
const PAGE_SIZE = 20;

/** The releases of Terraform and OpenTofu themselves. `base` stands in for both their sites. */
export class CoreReleases {
  readonly #http: Http;
  readonly #base?: string;
  readonly #dates: DateLists;
  readonly #versions = new Map<Engine, Promise<readonly Version[]>>();

  constructor(http: Http, base: string | undefined) {
    this.#http = http;
    this.#base = base;
    this.#dates = new DateLists(http);
  }

  versions(engine: Engine): Promise<readonly Version[]> {
    return remember(this.#versions, engine, async () => {
      const { name, index } = SITES[engine];
      const url = urlBelow(this.#site(engine), ...index.split("/"));
      const { fields, fault } = await this.#http.json({ url, subject: `the releases of ${name}` });
      // Terraform's index is keyed by version, and OpenTofu's is a list.
      const { versions } = fields;
      if (isObject(versions)) return readVersions(Object.keys(versions));
      if (Array.isArray(versions)) return readVersions(versions.map((entry) => fieldsOf(entry).id));
      throw fault('answered without "versions"');
    });
  }

  async publishedAt(engine: Engine, version: Version): Promise<ReleaseDate> {
    if (engine === "opentofu") return { unknown: "OpenTofu's index has no release dates" };
    const site = this.#site(engine);
    // A site that stands in for HashiCorp's does so for its API too.
    const api = site.origin === SITES.terraform.base ? new URL(RELEASES_API) : site;
    const url = urlBelow(api, "v1", "releases", "terraform");
    url.searchParams.set("limit", String(PAGE_SIZE));
    const read: ReadDatePage = (json) => {
      if (!Array.isArray(json)) return undefined;
      const entries = json.map(fieldsOf).map((one) =>
        [one.version, one.timestamp_created] as const
      );
      const next = new URL(url);
      next.searchParams.set("after", String(entries.at(-1)?.[1]));
      return { entries, next: entries.length < PAGE_SIZE ? undefined : next };
    };
    return await this.#dates.find({ url, subject: "the release dates of Terraform" }, read, version)
      .catch((error) => {
        if (!lacksApi(failureFrom(error))) throw error;
        return { unknown: `${api.host} publishes no release dates` };
      });
  }

  terraformRelease(version: Version, platform: string): TerraformRelease {
    const number = formatVersion(version);
    const urlOf = (name: string) =>
      urlBelow(this.#site("terraform"), "terraform", number, name).href;
    const filename = `terraform_${number}_${platform}.zip`;
    const shasums = `terraform_${number}_SHA256SUMS`;
    return {
      filename,
      url: urlOf(filename),
      shasumsUrl: urlOf(shasums),
      signatureUrl: urlOf(`${shasums}.sig`),
    };
  }

  #site(engine: Engine): URL {
    const url = webUrl(this.#base ?? SITES[engine].base);
    if (url) return url;
    throw new Failure("invalid-url", "the address of the releases site is no http or https URL", {
      fix: "correct the flag or HCLSEMVER_RELEASES_URL",
    });
  }
}
