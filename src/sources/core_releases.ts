import { Failure } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import type { Engine } from "../config/engine.ts";
import type { Http } from "../net/http/http.ts";
import { fieldsOf, isObject } from "../net/json.ts";
import { urlBelow, webUrl } from "../net/request.ts";
import { formatVersion, type Version } from "../version/version.ts";
import { readVersions } from "./registry/registry_client.ts";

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

/** The releases of Terraform and OpenTofu themselves. `base` stands in for both their sites. */
export class CoreReleases {
  readonly #http: Http;
  readonly #base?: string;
  readonly #versions = new Map<Engine, Promise<readonly Version[]>>();

  constructor(http: Http, base: string | undefined) {
    this.#http = http;
    this.#base = base;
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
