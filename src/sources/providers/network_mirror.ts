import { Failure } from "../../base/diagnostic.ts";
import {
  formatProviderAddress,
  isPlatform,
  type ProviderAddress,
} from "../../config/provider_address.ts";
import type { Http, JsonReply } from "../../net/http/http.ts";
import { fieldsOf, isObject, stringsOf } from "../../net/json.ts";
import { normalHost, urlBelow, webUrl } from "../../net/request.ts";
import { formatVersion, type Version } from "../../version/version.ts";
import { readVersions } from "../registry/registry_client.ts";
import {
  describeRelease,
  ifAbsent,
  missingPackage,
  type PackageLocation,
  type ProviderSource,
} from "./provider_source.ts";

/** The provider network mirror protocol. Its token is that of the mirror's own host. */
export class NetworkMirror implements ProviderSource {
  readonly #http: Http;
  readonly #base: URL;

  constructor(http: Http, url: string) {
    const base = webUrl(url);
    if (base?.protocol !== "https:") {
      throw new Failure("invalid-url", "the address of a network mirror must be an https URL", {
        fix: "write it as https://host/path/",
      });
    }
    this.#http = http;
    this.#base = base;
  }

  async versions(address: ProviderAddress): Promise<readonly Version[]> {
    const subject = `the versions of provider ${formatProviderAddress(address)}`;
    const { fields, fault } = await this.#ask(address, "index", subject);
    if (!isObject(fields.versions)) throw fault('answered without "versions"');
    return readVersions(Object.keys(fields.versions)).filter(({ parts }) => parts.length <= 3);
  }

  async platforms(address: ProviderAddress, version: Version): Promise<readonly string[]> {
    const reply = await this.#release(address, version);
    return Object.keys(fieldsOf(reply?.fields.archives)).filter(isPlatform).sort();
  }

  async locate(
    address: ProviderAddress,
    version: Version,
    platform: string,
  ): Promise<PackageLocation> {
    const reply = await this.#release(address, version);
    const archive = fieldsOf(reply?.fields.archives)[platform];
    if (!reply || !isObject(archive)) {
      const known = await this.platforms(address, version);
      throw missingPackage({ address, version, platform }, `the mirror ${this.#base.host}`, known);
    }
    const url = webUrl(archive.url, reply.url)?.href;
    if (!url) throw reply.fault(`answered without a valid "url" for ${platform}`);
    return { type: "network-mirror", url, hashes: stringsOf(archive.hashes) };
  }

  async #release(address: ProviderAddress, version: Version): Promise<JsonReply | undefined> {
    const subject = `the packages of ${describeRelease({ address, version })}`;
    const reply = await this.#ask(address, formatVersion(version), subject).catch(ifAbsent);
    if (reply && !isObject(reply.fields.archives)) throw reply.fault('answered without "archives"');
    return reply;
  }

  #ask({ host, namespace, type }: ProviderAddress, name: string, what: string): Promise<JsonReply> {
    return this.#http.json({
      url: urlBelow(this.#base, normalHost(host) ?? host, namespace, type, `${name}.json`),
      subject: `${what} from a mirror`,
      tokenHost: this.#base.host,
    });
  }
}
