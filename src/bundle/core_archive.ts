import { Failure } from "../base/diagnostic.ts";
import type { DownloadRequest } from "../lock/providers/downloads.ts";
import { digestOf, signedChecksums } from "../lock/providers/signed_checksums.ts";
import type { Session } from "../lock/session.ts";
import { formatVersion, type Version } from "../version/version.ts";

export interface CoreArchive extends Required<DownloadRequest> {
  /** The key that signed its SHA256SUMS, if the signature was checked. */
  readonly keyId?: string;
}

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
  const signature = signingKey === undefined
    ? undefined
    : { url: signatureUrl, keys: [signingKey] };
  const request = { release, url: shasumsUrl, signature };
  const sums = await signedChecksums(request, registries.http, sources.warn);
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
