import { allFinished } from "../base/attempt.ts";
import { Failure } from "../base/diagnostic.ts";
import { hashesOfScheme } from "../lock/file/lock_file.ts";
import type { Zip } from "../lock/providers/downloads.ts";
import { requireSameChecksums } from "../lock/providers/locked_hashes.ts";
import { downloadOf, type Offer } from "../lock/providers/package_resolver.ts";
import { type Hashes, matchesAny } from "../lock/providers/package_hashes.ts";
import type { Session } from "../lock/session.ts";
import { sha256OfFile } from "../sources/packages/sha256.ts";
import { statIfPresent } from "../base/disk.ts";
import type { Claim } from "./claims.ts";
import { placeZip, zipPathIn } from "./mirror_folder.ts";

export interface MirrorTerms {
  readonly session: Session;
  /** The mirror's folder. */
  readonly out: string;
  readonly platforms: readonly string[];
  readonly isDryRun: boolean;
}

/** What is known of the zips in the mirror, by path. Null marks one that is known to be wrong. */
export type Inspected = Map<string, Hashes | null>;

export interface MirroredPackage {
  readonly offer: Offer;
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
  readonly #terms: MirrorTerms;
  readonly #inspected: Inspected;
  #claims: readonly Claim[];

  /** All the claims are on the same release. */
  constructor(claims: readonly Claim[], terms: MirrorTerms, inspected: Inspected) {
    this.#claims = claims;
    this.#terms = terms;
    this.#inspected = inspected;
  }

  /** Gives no packages if a lock file refuses them and none vouches for them. */
  async run(): Promise<MirroredPackage[]> {
    const { session, platforms, isDryRun } = this.#terms;
    const source = session.registries.originProviders;
    const offers = await session.offers.of(source, this.#claims[0]!, platforms);
    await this.#keepClaims((locked) => offers.forEach((one) => requireSameChecksums(one, locked)));
    if (this.#claims.length === 0) return [];

    using downloads = new DisposableStack();
    const staged = await allFinished(offers.map((offer) => this.#stage(offer, downloads)));
    await this.#keepClaims((locked) =>
      allFinished(staged.map((one) => this.#requireLocked(one, locked)))
    );
    if (this.#claims.length === 0) {
      // It is the registry's package that is in doubt, and not the one already in the mirror.
      for (const { path } of staged) this.#inspected.delete(path);
      return [];
    }
    for (const { wasPresent, zip, path, hashes } of isDryRun ? [] : staged) {
      if (!wasPresent) await placeZip(zip!.path, path);
      this.#inspected.set(path, hashes!);
    }
    return staged;
  }

  async #keepClaims(check: (locked: readonly string[]) => unknown): Promise<void> {
    for (const { folder, locked } of this.#claims) {
      try {
        if (locked && locked.hashes.length > 0) await check(locked.hashes);
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        const details = { file: locked!.file, line: locked!.line, fix: error.fix };
        this.refusals.set(folder, new Failure(error.code, error.message, details));
      }
    }
    this.#claims = this.#claims.filter(({ folder }) => !this.refusals.has(folder));
    // A root that has locked no hashes must not let in what the others' lock files refuse.
    const [refusal] = this.refusals.values();
    if (!refusal || this.#claims.some(({ locked }) => locked?.hashes.length)) return;
    for (const { folder } of this.#claims) this.refusals.set(folder, refusal);
    this.#claims = [];
  }

  async #stage(offer: Offer, downloads: DisposableStack): Promise<Staged> {
    const { session, out, isDryRun } = this.#terms;
    const path = zipPathIn(out, offer);
    const sha256 = statIfPresent(path)?.isFile ? await sha256OfFile(path) : undefined;
    const wasPresent = sha256 === offer.sha256;
    if (sha256 !== undefined && !wasPresent) this.#inspected.set(path, null);
    if (!wasPresent && isDryRun) return { offer, wasPresent, path };
    const zip = wasPresent
      ? { path, sha256: sha256! }
      : downloads.use(await session.downloads.get(downloadOf(offer)));
    return { offer, wasPresent, path, zip, hashes: await session.hashes.ofZip(zip, offer.label) };
  }

  /** As `terraform init` will judge the package when it installs it. */
  async #requireLocked({ offer, hashes }: Staged, locked: readonly string[]): Promise<void> {
    if (locked.includes(`zh:${offer.sha256}`)) return;
    if (matchesAny(hashes ?? await this.#terms.session.hashes.of(offer), locked)) return;
    const fix = hashesOfScheme(locked, "zh").length > 0
      ? "find out why the release has changed before you trust it"
      : `if the platform is new to the file, run "hclsemver lock -platform ${offer.platform}"`;
    throw new Failure("lock-contradicted", `${offer.label} has none of the locked hashes`, { fix });
  }
}
