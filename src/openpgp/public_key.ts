import { builtin } from "../base/builtin.ts";
import { concatBytes } from "../base/bytes.ts";
import { type Verifier, verifierFor } from "./algorithms.ts";
import { attempt, Unreadable } from "./faults.ts";
import { Cursor, frame } from "./packets.ts";
import type { Signature } from "./signature.ts";

const HASHES: Record<number, string> = {
  2: "sha1",
  8: "sha256",
  9: "sha384",
  10: "sha512",
  11: "sha224",
};

export function hasSupportedHash(signature: Signature): boolean {
  return signature.hashAlgorithm in HASHES;
}

/** A version 4 primary key or subkey. */
export class PublicKey {
  /** In upper-case hex, as is `id`. */
  readonly fingerprint: string;
  readonly id: string;
  readonly created: number;
  /** The key as signatures over it hash it. */
  readonly framed: Uint8Array;
  readonly #algorithm: number;
  readonly #material: Uint8Array;
  #verifier?: Verifier;

  constructor(body: Uint8Array) {
    const cursor = new Cursor(body);
    const version = cursor.number(1);
    if (version !== 4) throw new Unreadable(`version ${version} keys are not supported`);
    if (body.length > 0xffff) throw new Unreadable("a key is too long");
    this.created = cursor.number(4);
    this.#algorithm = cursor.number(1);
    this.#material = cursor.take(cursor.remaining);
    this.framed = concatBytes([frame(0x99, 2, body.length), body]);
    this.fingerprint = digestOf("sha1", this.framed).toHex().toUpperCase();
    this.id = this.fingerprint.slice(-16);
  }

  /** Whether a signature names no maker other than this key. */
  mayHaveMade(signature: Signature): boolean {
    return signature.issuers.every((issuer) => issuer === this.id || issuer === this.fingerprint);
  }

  /** Whether this key made `signature` over `parts`. An unusable key is `Unreadable`. */
  made(signature: Signature, parts: readonly Uint8Array[]): boolean {
    const hash = HASHES[signature.hashAlgorithm];
    if (!hash || signature.algorithm !== this.#algorithm || !this.mayHaveMade(signature)) {
      return false;
    }
    const verifier = this.#verifier ??= verifierFor(this.#algorithm, this.#material);
    const message = concatBytes([...parts, signature.trailer]);
    const digest = digestOf(hash, message);
    if (signature.digestStart.some((byte, index) => byte !== digest[index])) return false;
    const value = new Cursor(signature.value);
    const verdict = attempt(() => verifier({ hash, message, digest }, value));
    return verdict === true && value.remaining === 0;
  }
}

function digestOf(hash: string, bytes: Uint8Array): Uint8Array {
  return builtin("node:crypto").createHash(hash).update(bytes).digest();
}
