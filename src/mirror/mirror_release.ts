import { allFinished } from "../base/concurrency.ts";
import { Failure } from "../base/diagnostic.ts";
import { statIfPresent } from "../base/disk.ts";
import { hashesOfScheme } from "../config/lock_file/lock_file.ts";
import type { LockPolicy } from "../lock/lock_policy.ts";
import type { Zip } from "../lock/providers/downloads.ts";
import { requireSameChecksums } from "../lock/providers/locked_hashes.ts";
import { type Hashes, matchesAny } from "../lock/providers/package_hashes.ts";
import { downloadOf, type ProviderPackage } from "../lock/providers/package_resolver.ts";
import type { Session } from "../lock/session.ts";
import { sha256OfFile } from "../sources/packages/h1.ts";
import { placeZip, zipPathIn } from "./mirror_folder.ts";
import type { RequiredRelease } from "./required_releases.ts";

export interface MirrorOptions {
  readonly session: Session;
  /** The mirror's folder. */
  readonly out: string;
  readonly platforms: readonly string[];
  readonly lockPolicy: LockPolicy;
  /** The time that the ages of releases are measured from. */
  readonly now: Date;
  readonly dryRun: boolean;
}

/** What is known of the zips in the mirror, by path. Null marks one that is known to be wrong. */
export type Inspected = Map<string, Hashes | null>;

export interface MirroredPackage {
  readonly pkg: ProviderPackage;
  /** It was there and intact, and was not downloaded. */
  readonly wasPresent: boolean;
}

interface Staged extends MirroredPackage {
  readonly path: string;
  /** Absent for a package that a dry run would download. */
  readonly zip?: Zip;
  readonly hashes?: Hashes;
}

/** Brings one release into the mirror: for all the platforms, or for none. */
export class MirrorRelease {
  /** The roots whose lock files refuse the release, and why. */
  readonly refusals = new Map<string, Failure>();
  readonly #options: MirrorOptions;
  readonly #inspected: Inspected;
  #required: readonly RequiredRelease[];

  /** `required` has one item for each root that needs the release. */
  constructor(required: readonly RequiredRelease[], options: MirrorOptions, inspected: Inspected) {
    this.#required = required;
    this.#options = options;
    this.#inspected = inspected;
  }

  /** Returns the packages; none if a lock file refuses them, and no other has their hashes. */
  async run(): Promise<MirroredPackage[]> {
    const { session, lockPolicy, dryRun } = this.#options;
    const platforms = lockPolicy.platformsFor(this.#required[0]!.address, this.#options.platforms);
    const source = session.registries.originProviders;
    const packages = await session.packages.of(source, this.#required[0]!, platforms);
    await this.#dropRefusingRoots((locked) =>
      packages.forEach((one) => requireSameChecksums(one, locked))
    );
    if (this.#required.length === 0) return [];

    using downloads = new DisposableStack();
    const staged = await allFinished(packages.map((pkg) => this.#stage(pkg, downloads)));
    await this.#dropRefusingRoots((locked) =>
      allFinished(staged.map((one) => this.#requireLocked(one, locked)))
    );
    if (this.#required.length === 0) {
      // It is the registry's package that is in doubt, and not the one already in the mirror.
      for (const { path } of staged) this.#inspected.delete(path);
      return [];
    }
    for (const { wasPresent, zip, path, hashes } of dryRun ? [] : staged) {
      if (!wasPresent) await placeZip(zip!.path, path);
      this.#inspected.set(path, hashes!);
    }
    return staged;
  }

  /** Runs `check` on each root's locked hashes, and moves the roots that it fails to `refusals`. */
  async #dropRefusingRoots(check: (locked: readonly string[]) => unknown): Promise<void> {
    for (const { folder, locked } of this.#required) {
      if (!locked?.hashes.length) continue;
      try {
        await check(locked.hashes);
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        const details = { file: locked.file, line: locked.line, fix: error.fix };
        this.refusals.set(folder, new Failure(error.code, error.message, details));
      }
    }
    this.#required = this.#required.filter(({ folder }) => !this.refusals.has(folder));
    // A root that has locked no hashes must not let in what the others' lock files refuse.
    const [refusal] = this.refusals.values();
    if (!refusal || this.#required.some(({ locked }) => locked?.hashes.length)) return;
    for (const { folder } of this.#required) this.refusals.set(folder, refusal);
    this.#required = [];
  }

  async #stage(pkg: ProviderPackage, downloads: DisposableStack): Promise<Staged> {
    const { session, out, dryRun } = this.#options;
    const path = zipPathIn(out, pkg);
    const sha256 = statIfPresent(path)?.isFile ? await sha256OfFile(path) : undefined;
    const wasPresent = sha256 === pkg.sha256;
    if (sha256 !== undefined && !wasPresent) this.#inspected.set(path, null);
    if (!wasPresent && dryRun) return { pkg, wasPresent, path };
    const zip = sha256 && wasPresent
      ? { path, sha256 }
      : downloads.use(await session.downloads.get(downloadOf(pkg)));
    return { pkg, wasPresent, path, zip, hashes: await session.hashes.ofZip(zip, pkg.label) };
  }

  /** As `terraform init` will judge the package when it installs it. */
  async #requireLocked({ pkg, hashes }: Staged, locked: readonly string[]): Promise<void> {
    if (locked.includes(`zh:${pkg.sha256}`)) return;
    if (matchesAny(hashes ?? await this.#options.session.hashes.of(pkg), locked)) return;
    const fix = hashesOfScheme(locked, "zh").length > 0
      ? "find out why the release has changed before you trust it"
      : `if the platform is new to the file, run "hclsemver lock -platform ${pkg.platform}"`;
    throw new Failure("lock-contradicted", `${pkg.label} has none of the locked hashes`, { fix });
  }
}
