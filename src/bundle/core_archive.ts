import { Failure, failureFrom } from "../base/diagnostic.ts";
import type { DownloadRequest } from "../lock/providers/downloads.ts";
import { digestOf, signedChecksums } from "../lock/providers/signed_checksums.ts";
import type { Session } from "../lock/session.ts";
import { readKeyring } from "../openpgp/keyring.ts";
import { formatVersion, type Version } from "../version/version.ts";

export interface CoreArchive extends Required<DownloadRequest> {
  /** The key that signed its SHA256SUMS, if the signature was checked. */
  readonly keyId?: string;
}

const BY_ANOTHER_KEY = ["signature-unknown-key", "key-revoked", "not-found"];

/** Finds the zip of a Terraform release, and the checksum that it must have. */
export async function coreArchive(
  session: Session,
  { version, platform }: { version: Version; platform: string },
  signingKey: string | undefined,
): Promise<CoreArchive> {
  const { registries, sources } = session;
  const { filename, url, shasumsUrl, signatureUrl } = registries.core.terraformRelease(
    version,
    platform,
  );
  const release = `Terraform ${formatVersion(version)}`;
  const verifyAt = (url: string) => {
    const signature = signingKey === undefined ? undefined : { url, keys: [signingKey] };
    return signedChecksums({ release, url: shasumsUrl, signature }, registries.http, sources.warn);
  };
  const sums = await verifyAt(signatureUrl).catch(async (error) => {
    if (signingKey === undefined || !BY_ANOTHER_KEY.includes(failureFrom(error).code)) throw error;
    // Up to 0.15.0, that file is by a key since revoked. Each later key has a file of its own.
    for (const { key } of readKeyring([signingKey]).certificates) {
      const found = await verifyAt(`${shasumsUrl}.${key.id.slice(-8)}.sig`).catch((other) => {
        // A bucket answers 403 for a file that it does not have.
        if (!["not-found", "unauthorized"].includes(failureFrom(other).code)) throw other;
      });
      if (found) return found;
    }
    throw error;
  });
  if (!sums.byName.has(filename)) {
    const known = [...sums.byName.keys()]
      .flatMap((name) => /_([a-z0-9]+_[a-z0-9]+)\.zip$/.exec(name)?.[1] ?? []);
    const message = `${release} has no package for ${platform}; it has ${
      known.join(", ") || "none"
    }`;
    throw new Failure("missing-platform", message, { fix: "correct -os or -arch" });
  }
  const label = `${release} for ${platform}`;
  return { url, label, sha256: digestOf(sums, filename), keyId: sums.keyId };
}
