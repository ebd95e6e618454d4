import { Failure } from "../../base/diagnostic.ts";
import { remember } from "../../base/remember.ts";
import {
  formatProviderAddress,
  isPlatform,
  type ProviderAddress,
} from "../../config/provider_address.ts";
import { excerpt } from "../../net/excerpt.ts";
import type { JsonReply } from "../../net/http/http.ts";
import { fieldsOf, itemsOf, stringsOf } from "../../net/json.ts";
import { urlBelow, webUrl } from "../../net/request.ts";
import { formatVersion, parseVersion, type Version } from "../../version/version.ts";
import { ascending, passOnWarnings, type RegistryClient } from "../registry/registry_client.ts";
import type { ReleaseDate } from "../release_dates.ts";
import {
  describeRelease,
  ifAbsent,
  missingPackage,
  type ProviderSource,
  type RegistryPackage,
  type Wanted,
} from "./provider_source.ts";

interface Listing {
  readonly versions: readonly Version[];
  /** By version, as `formatVersion` writes it. */
  readonly platforms: ReadonlyMap<string, readonly string[]>;
  readonly unsupported: ReadonlyMap<string, string>;
}

/** The provider registry protocol: each provider comes from the host in its address. */
export class ProviderRegistry implements ProviderSource {
  readonly #client: RegistryClient;
  readonly #listings = new Map<string, Promise<Listing>>();

  constructor(client: RegistryClient) {
    this.#client = client;
  }

  async versions(address: ProviderAddress): Promise<readonly Version[]> {
    return (await this.#listing(address)).versions;
  }

  async unsupported(address: ProviderAddress): Promise<ReadonlyMap<string, string>> {
    return (await this.#listing(address)).unsupported;
  }

  async publishedAt(
    { host, namespace, type }: ProviderAddress,
    version: Version,
  ): Promise<ReleaseDate> {
    const base = await this.#client.discover(host, "providers.v1");
    const release = { kind: "provider", host, base, path: [namespace, type], version } as const;
    return await this.#client.dates.of({ ...release, signIn: { tokenHost: host } });
  }

  async platforms(address: ProviderAddress, version: Version): Promise<readonly string[]> {
    return (await this.#listing(address)).platforms.get(formatVersion(version)) ?? [];
  }

  async locate(
    address: ProviderAddress,
    version: Version,
    platform: string,
  ): Promise<RegistryPackage> {
    const wanted = { address, version, platform };
    const path = [formatVersion(version), "download", ...platform.split("_")];
    const reply = await this.#ask(address, `${describeRelease(wanted)} for ${platform}`, path)
      .catch(ifAbsent);
    if (reply) return readPackage(reply, wanted);
    throw missingPackage(wanted, "its registry", await this.platforms(address, version));
  }

  #listing(address: ProviderAddress): Promise<Listing> {
    return remember(this.#listings, formatProviderAddress(address), async () => {
      const subject = `provider ${address.namespace}/${address.type}`;
      const { fields, fault } = await this.#ask(address, `the versions of ${subject}`, [
        "versions",
      ]);
      // A server written in Go gives null for an empty list.
      if (fields.versions !== null && !Array.isArray(fields.versions)) {
        throw fault('answered without a list of "versions"');
      }
      await passOnWarnings(this.#client, { host: address.host, subject }, fields);
      return readListing(itemsOf(fields.versions));
    });
  }

  async #ask(address: ProviderAddress, subject: string, path: string[]): Promise<JsonReply> {
    const base = await this.#client.discover(address.host, "providers.v1");
    const url = urlBelow(base, address.namespace, address.type, ...path);
    return await this.#client.http.json({ url, subject, tokenHost: address.host });
  }
}

function readListing(entries: readonly unknown[]): Listing {
  const versions: Version[] = [];
  const platforms = new Map<string, string[]>();
  const unsupported = new Map<string, string>();
  for (const entry of entries.map(fieldsOf)) {
    const version = typeof entry.version === "string" ? parseVersion(entry.version) : undefined;
    if (!version || version.parts.length > 3) continue;
    versions.push(version);
    const reason = protocolMismatch(stringsOf(entry.protocols));
    if (reason) unsupported.set(formatVersion(version), reason);
    const names = itemsOf(entry.platforms).map(fieldsOf)
      .map(({ os, arch }) => stringsOf([os, arch]).join("_"));
    platforms.set(formatVersion(version), [...new Set(names.filter(isPlatform))].sort());
  }
  return { versions: ascending(versions), platforms, unsupported };
}

function readPackage({ url, fields, fault }: JsonReply, wanted: Wanted): RegistryPackage {
  const lacks = (name: string): never => {
    throw fault(`answered without a valid "${name}"`);
  };
  const link = (name: string) => webUrl(fields[name], url)?.href;
  const { filename, shasum } = fields;
  if (stringsOf([fields.os, fields.arch]).join("_") !== wanted.platform) {
    throw fault("answered with a package for another platform");
  }
  const keys = stringsOf(
    itemsOf(fieldsOf(fields.signing_keys).gpg_public_keys).map((key) => fieldsOf(key).ascii_armor),
  );
  const packages = Object.entries(fieldsOf(fields.packages)).map(([platform, entry]) => {
    const { hashes, package_size: size } = fieldsOf(entry);
    const known = { hashes: stringsOf(hashes), size: typeof size === "number" ? size : undefined };
    return [platform, known] as const;
  });
  return {
    type: "registry",
    url: link("download_url") ?? lacks("download_url"),
    filename: typeof filename === "string" && filename !== "" ? filename : lacks("filename"),
    shasum: typeof shasum === "string" && /^[0-9a-f]{64}$/i.test(shasum)
      ? shasum.toLowerCase()
      : lacks("shasum"),
    shasumsUrl: link("shasums_url") ?? lacks("shasums_url"),
    signatureUrl: link("shasums_signature_url") ??
      (keys.length > 0 ? lacks("shasums_signature_url") : undefined),
    keys,
    protocols: usableProtocols(stringsOf(fields.protocols), wanted),
    packages: new Map(packages.filter(([platform]) => isPlatform(platform))),
  };
}

function protocolMismatch(protocols: readonly string[]): string | undefined {
  if (protocols.length === 0 || protocols.some((text) => /^[56](\.|$)/.test(text))) return;
  return `speaks plugin protocol ${excerpt(protocols.join(", "))}, and not 5 or 6`;
}

function usableProtocols(protocols: string[], wanted: Wanted): string[] {
  const spoken = protocolMismatch(protocols);
  if (!spoken) return protocols;
  throw new Failure("provider-protocol", `${describeRelease(wanted)} ${spoken}`, {
    fix: "constrain the provider to a version that Terraform can run",
  });
}
