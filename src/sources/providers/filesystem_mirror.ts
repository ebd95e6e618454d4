import { Failure } from "../../base/diagnostic.ts";
import { namesIn, statIfPresent } from "../../base/disk.ts";
import { join } from "../../base/path.ts";
import { remember } from "../../base/remember.ts";
import {
  formatProviderAddress,
  isPlatform,
  type ProviderAddress,
} from "../../config/provider_address.ts";
import { compareBuilds, parseVersion, type Version } from "../../version/version.ts";
import { ascending } from "../registry/registry_client.ts";
import { missingPackage, type PackageLocation, type ProviderSource } from "./provider_source.ts";

interface Package {
  readonly version: Version;
  readonly platform: string;
  readonly location: PackageLocation;
}

/** A folder of `<host>/<namespace>/<type>/`, holding zips or `<version>/<platform>/` folders. */
export class FilesystemMirror implements ProviderSource {
  readonly #root: string;
  readonly #found = new Map<string, Promise<Package[]>>();

  constructor(root: string) {
    this.#root = root;
  }

  async versions(address: ProviderAddress): Promise<readonly Version[]> {
    const packages = await this.#packages(address);
    if (packages.length > 0) return ascending(packages.map(({ version }) => version));
    const name = formatProviderAddress(address);
    throw new Failure("not-found", `provider ${name} is not in the mirror ${this.#root}`, {
      fix: `add its packages under ${join(this.#root, name)}`,
    });
  }

  async platforms(address: ProviderAddress, version: Version): Promise<readonly string[]> {
    const packages = await this.#release(address, version);
    return [...new Set(packages.map(({ platform }) => platform))].sort();
  }

  async locate(
    address: ProviderAddress,
    version: Version,
    platform: string,
  ): Promise<PackageLocation> {
    const found = (await this.#release(address, version)).find((one) => one.platform === platform);
    if (found) return found.location;
    const known = await this.platforms(address, version);
    throw missingPackage({ address, version, platform }, `the mirror ${this.#root}`, known);
  }

  async #release(address: ProviderAddress, version: Version): Promise<Package[]> {
    return (await this.#packages(address)).filter((one) => !compareBuilds(one.version, version));
  }

  #packages(address: ProviderAddress): Promise<Package[]> {
    const search = () => Promise.try(() => this.#search(address));
    return remember(this.#found, formatProviderAddress(address), search);
  }

  #search({ host, namespace, type }: ProviderAddress): Package[] {
    if (!statIfPresent(this.#root)?.isDirectory) {
      throw new Failure("no-mirror", `the filesystem mirror ${this.#root} is not a folder`, {
        fix: "correct its path, or create it",
      });
    }
    // Addresses have no letter case, but folders may.
    const below = (folders: string[], wanted: string) =>
      folders.flatMap((folder) =>
        namesIn(folder).filter((name) => name.toLowerCase() === wanted)
          .map((name) => join(folder, name))
      );
    return [host, namespace, type].reduce(below, [this.#root]).flatMap((folder) =>
      namesIn(folder).flatMap((name) => [...unpacked(folder, name), ...packed(folder, name, type)])
    );
  }
}

function readVersion(text: string): Version | undefined {
  const version = /^\d/.test(text) ? parseVersion(text) : undefined;
  return version && version.parts.length <= 3 ? version : undefined;
}

function unpacked(folder: string, name: string): Package[] {
  const version = readVersion(name);
  if (!version) return [];
  return namesIn(join(folder, name)).filter(isPlatform).flatMap((platform) => {
    const location = { type: "folder", path: join(folder, name, platform) } as const;
    return statIfPresent(location.path)?.isDirectory ? [{ version, platform, location }] : [];
  });
}

function packed(folder: string, name: string, type: string): Package[] {
  const named = packedName(name, type);
  const location = { type: "archive", path: join(folder, name) } as const;
  return named && statIfPresent(location.path)?.isFile ? [{ ...named, location }] : [];
}

/** What a file's name says, if it is that of a zip of the provider `type`. */
export function packedName(
  name: string,
  type: string,
): { version: Version; platform: string } | undefined {
  const [, named, number = "", platform = ""] =
    /^terraform-provider-([^_]+)_([^_]+)_(.+)\.zip$/i.exec(name) ?? [];
  const version = readVersion(number);
  const isPackage = named?.toLowerCase() === type.toLowerCase() && isPlatform(platform);
  return version && isPackage ? { version, platform } : undefined;
}
