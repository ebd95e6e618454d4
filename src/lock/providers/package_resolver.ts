import { allFinished } from "../../base/concurrency.ts";
import { type Diagnostic, Failure, failureFrom, type Warn } from "../../base/diagnostic.ts";
import { remember } from "../../base/remember.ts";
import { type Engine, PUBLIC_REGISTRIES } from "../../config/engine.ts";
import type { Http } from "../../net/http/http.ts";
import { type Machine, variable } from "../../net/machine.ts";
import {
  describeRelease,
  type PackageLocation,
  type ProviderSource,
  type RegistryPackage,
  type Wanted,
} from "../../sources/providers/provider_source.ts";
import type { DownloadRequest } from "./downloads.ts";
import { digestOf, DO_NOT_USE, type SignedChecksums, signedChecksums } from "./signed_checksums.ts";

export type ProviderRelease = Omit<Wanted, "platform">;

/** A package that is available. For a registry's, the signature and checksums have been checked. */
export interface ProviderPackage extends Wanted {
  /** What messages call it. */
  readonly label: string;
  readonly location: PackageLocation;
  /** The digest that the zip must have, where that is known beforehand. */
  readonly sha256?: string;
  readonly sums?: SignedChecksums;
  /** Where a release has a checksum file for each platform, those of the other platforms. */
  readonly otherSums?: readonly SignedChecksums[];
}

/** How to download a package that is not on this machine. */
export function downloadOf({ location, label, sha256 }: ProviderPackage): DownloadRequest {
  if ("url" in location) return { url: location.url, label, sha256 };
  throw new Error(`${label} is on this machine`);
}

export interface PackageResolverOptions {
  readonly http: Http;
  readonly engine: Engine;
  readonly machine: Machine;
  readonly warn: Warn;
}

/** Finds packages and checks their signatures, each once, without downloading any. */
export class PackageResolver {
  readonly #options: PackageResolverOptions;
  readonly #packages = new Map<ProviderSource, Map<string, Promise<ProviderPackage>>>();
  readonly #sums = new Map<string, Promise<SignedChecksums>>();

  constructor(options: PackageResolverOptions) {
    this.#options = options;
  }

  /** One for each platform, in their order. */
  of(
    source: ProviderSource,
    release: ProviderRelease,
    platforms: readonly string[],
  ): Promise<ProviderPackage[]> {
    const known = remember(this.#packages, source, () => new Map());
    const { address, version } = release;
    return allFinished(platforms.map((platform) => {
      const label = `${describeRelease(release)} for ${platform}`;
      return remember(known, label, async (): Promise<ProviderPackage> => {
        const location = await source.locate(address, version, platform);
        const pkg = { address, version, platform, label, location };
        if (location.type !== "registry") return pkg;
        const sums = await this.#sumsAt(pkg, location);
        if (digestOf(sums, location.filename) !== location.shasum) {
          const message = `the registry's checksum for ${label} is not the one in ${sums.label}`;
          throw new Failure("checksum-mismatch", message, { fix: DO_NOT_USE });
        }
        const otherSums = await this.#otherSums(source, pkg, sums);
        return { ...pkg, sha256: location.shasum, sums, otherSums };
      });
    }));
  }

  /** The checksum files of the platforms that `sums` lacks. One that fails to verify is left out. */
  async #otherSums(
    source: ProviderSource,
    pkg: ProviderPackage,
    sums: SignedChecksums,
  ): Promise<SignedChecksums[]> {
    const { address, version } = pkg;
    const names = [...sums.byName.keys()];
    const leaveOut = (error: unknown) => void failureFrom(error);
    const uncovered = (await source.platforms(address, version).catch(leaveOut) ?? [])
      .filter((one) => one !== pkg.platform && !names.some((name) => name.includes(`${one}.`)));
    const found = await allFinished(
      uncovered.map((platform) =>
        source.locate(address, version, platform)
          .then((location) =>
            location.type === "registry" ? this.#sumsAt(pkg, location) : undefined
          )
          .catch(leaveOut)
      ),
    );
    return found.filter((one) => one !== undefined);
  }

  #sumsAt(pkg: ProviderPackage, location: RegistryPackage): Promise<SignedChecksums> {
    const { shasumsUrl, signatureUrl, keys } = location;
    const key = JSON.stringify([describeRelease(pkg), shasumsUrl, signatureUrl, keys]);
    return remember(this.#sums, key, () => this.#checksums(pkg, location));
  }

  async #checksums(pkg: ProviderPackage, location: RegistryPackage): Promise<SignedChecksums> {
    const { shasumsUrl: url, signatureUrl, keys } = location;
    const release = describeRelease(pkg);
    const allowExpired = this.#options.engine === "opentofu" && !this.#enforces("EXPIRATION");
    const signature = keys.length > 0 && signatureUrl
      ? { url: signatureUrl, keys, allowExpired }
      : undefined;
    if (!signature) this.#allowUnsigned(pkg);
    const { http, warn } = this.#options;
    const sums = await signedChecksums(
      { release, url, signature },
      http,
      (w) => this.#warnOrThrow(w),
    );
    if (sums.malformedLine !== undefined) {
      const message = `line ${sums.malformedLine} of ${sums.label} is malformed, ` +
        "so only the chosen platforms get a zh: hash";
      warn({ severity: "warning", code: "checksums-malformed", message });
    }
    return sums;
  }

  /** OpenTofu's own registry has no key for many providers, and OpenTofu installs them. */
  #allowUnsigned(release: ProviderRelease): void {
    const { engine, warn } = this.#options;
    const message = `${describeRelease(release)} is not signed: its registry lists no key`;
    const isTolerated = engine === "opentofu" &&
      release.address.host === PUBLIC_REGISTRIES.opentofu && !this.#enforces("VALIDATION");
    const fix = "ask its publisher to give the registry a signing key";
    if (!isTolerated) throw new Failure("unsigned", message, { fix });
    warn({ severity: "warning", code: "unsigned", message, fix });
  }

  #warnOrThrow(warning: Diagnostic): void {
    const { code, message, fix } = warning;
    if (code === "key-expired" && this.#enforces("EXPIRATION")) {
      throw new Failure(code, message, { fix });
    }
    this.#options.warn(warning);
  }

  #enforces(rule: "VALIDATION" | "EXPIRATION"): boolean {
    const { engine, machine } = this.#options;
    return engine === "opentofu" && variable(machine, `OPENTOFU_ENFORCE_GPG_${rule}`) === "true";
  }
}
