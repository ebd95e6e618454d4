import { allFinished } from "../../base/concurrency.ts";
import { Failure, type Warn } from "../../base/diagnostic.ts";
import type { Http } from "../../net/http/http.ts";
import { verifySignature } from "../../openpgp/verify_signature.ts";
import { type Checksums, parseChecksums } from "../../sources/packages/checksums.ts";

export const DO_NOT_USE = "do not use the package; tell its publisher";

export interface ChecksumsRequest {
  /** Whose they are: `provider example.com/acme/alpha 1.2.0`. */
  readonly release: string;
  readonly url: string;
  /** Without it, the signature is not checked. */
  readonly signature?: {
    readonly url: string;
    readonly keys: readonly string[];
    readonly allowExpired?: boolean;
  };
}

export interface SignedChecksums extends Checksums {
  readonly label: string;
  /** The signer's key id, if the signature was checked. */
  readonly keyId?: string;
}

/** Fetches a release's SHA256SUMS, and checks the signature on them. */
export async function signedChecksums(
  { release, url, signature }: ChecksumsRequest,
  http: Http,
  warn: Warn,
): Promise<SignedChecksums> {
  const label = `the SHA256SUMS of ${release}`;
  const [sums, detached] = await allFinished([
    http.get({ url, subject: label }),
    ...signature ? [http.get({ url: signature.url, subject: `the signature on ${label}` })] : [],
  ]);
  const document = sums!.bytes;
  const verified = signature &&
    verifySignature({
      document,
      signature: detached!.bytes,
      armoredKeys: signature.keys,
      label,
      allowExpired: signature.allowExpired,
    });
  verified?.warnings.forEach((warning) => warn(warning));
  return { ...parseChecksums(document), label, keyId: verified?.keyId };
}

/** The digest that SHA256SUMS gives for a file. */
export function digestOf(sums: SignedChecksums, filename: string): string {
  const digest = sums.byName.get(filename);
  if (digest !== undefined) return digest;
  throw new Failure("checksum-missing", `${sums.label} have no valid line for ${filename}`, {
    fix: DO_NOT_USE,
  });
}
