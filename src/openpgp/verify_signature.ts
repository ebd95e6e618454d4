import type { Code } from "../base/codes.ts";
import { byteString } from "../base/bytes.ts";
import { type Diagnostic, Failure } from "../base/diagnostic.ts";
import { ASK_PUBLISHER, attempt, Unreadable } from "./faults.ts";
import { allowExpiry, checkKeyValidity, type CheckOptions, dateOf } from "./key_validity.ts";
import { type Certificate, type Keyring, readKeyring, type Subkey } from "./keyring.ts";
import { PacketTag, readPackets } from "./packets.ts";
import { hasSupportedHash } from "./public_key.ts";
import { expiryOf, readSignature, type Signature, SignatureType } from "./signature.ts";

export interface SignedDocument {
  readonly document: Uint8Array;
  /** Binary and detached. */
  readonly signature: Uint8Array;
  /** Each text may hold several blocks, and each block several keys. */
  readonly armoredKeys: readonly string[];
  /** What messages call the document. */
  readonly label: string;
  readonly now?: Date;
  /** A signature outside its lifetime gives a warning and still counts, as in OpenTofu. */
  readonly allowExpired?: boolean;
}

export interface Verified {
  /** As Terraform prints it: 16 upper-case hex digits of the primary key, even if a subkey signed. */
  readonly keyId: string;
  readonly warnings: Diagnostic[];
}

interface Candidate {
  readonly certificate: Certificate;
  readonly subkey?: Subkey;
}

const MAX_SIGNATURES = 64;

/**
 * Returns who signed a document, or throws a Failure. Of several signatures, the first by one of
 * the given keys decides, as in Terraform.
 */
export function verifySignature(signed: SignedDocument): Verified {
  const { label, now = new Date(), allowExpired } = signed;
  const options = { label, allowExpired, now: Math.floor(now.getTime() / 1000) };
  const signatures = attempt(() => readDetached(signed.signature));
  if (signatures instanceof Unreadable) {
    throw refusal("signature-unreadable", label, `cannot be read: ${signatures.message}`);
  }
  const keyring = readKeyring(signed.armoredKeys);
  for (const signature of signatures) {
    const candidates = candidatesFor(signature, keyring);
    if (candidates.length === 0) continue;
    checkForm(signature, label);
    const verified = attempt(() => {
      const { signer, warnings } = firstValid(candidates, options);
      const isText = signature.type === SignatureType.text;
      const document = isText ? withCrlf(signed.document) : signed.document;
      if (!(signer.subkey ?? signer.certificate).key.made(signature, [document])) {
        throw refusal("signature-invalid", label, "does not match: one of them has been altered");
      }
      return { keyId: signer.certificate.key.id, warnings };
    });
    if (verified instanceof Unreadable) throw unreadableKey(label, verified.message);
    const untimely = checkTimes(signature, options);
    return {
      ...verified,
      warnings: [...verified.warnings, ...untimely ? [allowExpiry(untimely, options)] : []],
    };
  }
  throw unknownSigner(signatures, keyring, label);
}

function readDetached(bytes: Uint8Array): Signature[] {
  if (byteString(bytes.subarray(0, 64)).includes("-----BEGIN PGP")) {
    throw new Unreadable("it is armored, and Terraform takes only binary signatures");
  }
  if (bytes.length > MAX_SIGNATURES * 4096) throw new Unreadable("it is too long");
  const packets = readPackets(bytes);
  if (packets.some(({ tag }) => tag !== PacketTag.signature)) {
    throw new Unreadable("it is not a detached signature");
  }
  if (packets.length > MAX_SIGNATURES) throw new Unreadable("it holds too many signatures");
  const results = packets.map(({ body }) => attempt(() => readSignature(body)));
  const signatures = results.filter((one): one is Signature => !(one instanceof Unreadable));
  if (signatures.length === 0) throw results[0] ?? new Unreadable("it is empty");
  if (signatures.some(({ issuers }) => issuers.length === 0)) {
    throw new Unreadable("it does not name its key");
  }
  return signatures;
}

function candidatesFor(signature: Signature, keyring: Keyring): Candidate[] {
  const all = keyring.certificates.flatMap((certificate): Candidate[] => [
    { certificate },
    ...[...certificate.subkeys.values()].map((subkey) => ({ certificate, subkey })),
  ]);
  return all.filter(({ certificate, subkey }) =>
    (subkey ?? certificate).key.mayHaveMade(signature)
  );
}

/** Several certificates may lay claim to one subkey. */
function firstValid(candidates: Candidate[], options: CheckOptions) {
  let firstFailure: Failure | undefined;
  for (const signer of candidates) {
    try {
      return { signer, warnings: checkKeyValidity(signer.certificate, signer.subkey, options) };
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      firstFailure ??= error;
    }
  }
  throw firstFailure;
}

function checkForm(signature: Signature, label: string): void {
  const refuse = (cause: string) => refusal("signature-unsupported", label, cause);
  if (signature.type !== SignatureType.binary && signature.type !== SignatureType.text) {
    throw refuse("is not a signature over a document");
  }
  if (!hasSupportedHash(signature)) {
    throw refuse(`uses hash algorithm ${signature.hashAlgorithm}, which is not supported`);
  }
  if (signature.unknownCritical !== undefined) {
    throw refuse(
      `has a critical subpacket (type ${signature.unknownCritical}) that is unknown here`,
    );
  }
  if (signature.hasUnsignedExtras) throw refuse("carries data that it does not cover");
}

function checkTimes(signature: Signature, { label, now }: CheckOptions): Failure | undefined {
  const expiry = expiryOf(signature, now);
  if (expiry !== undefined) {
    return refusal("signature-expired", label, `expired on ${dateOf(expiry)}`);
  }
  if (signature.created > now) {
    const message = `the signature on ${label} is dated in the future, ${
      dateOf(signature.created)
    }`;
    return new Failure("signature-in-future", message, { fix: "check this machine's clock" });
  }
  return undefined;
}

function withCrlf(text: Uint8Array): Uint8Array {
  const result = new Uint8Array(text.length * 2);
  let length = 0;
  text.forEach((byte, index) => {
    if (byte === 0x0a && text[index - 1] !== 0x0d) result[length++] = 0x0d;
    result[length++] = byte;
  });
  return result.subarray(0, length);
}

function unknownSigner(signatures: Signature[], keyring: Keyring, label: string): Failure {
  const { certificates, problems: [problem] } = keyring;
  if (certificates.length === 0 && problem) return unreadableKey(label, problem);
  const signer = signatures[0]!.issuers[0]!.slice(-16);
  const ids = certificates.slice(0, 8).map(({ key }) => key.id).join(", ") || "none";
  const cause = `is by key ${signer}, which is not among the given keys (${ids})` +
    (problem ? `; one key cannot be read: ${problem}` : "");
  return refusal("signature-unknown-key", label, cause);
}

function unreadableKey(label: string, cause: string): Failure {
  return new Failure("key-unreadable", `the signing key for ${label} cannot be read: ${cause}`, {
    fix: "it must be an RSA, DSA, NIST ECDSA or Ed25519 key as `gpg --armor --export` writes it",
  });
}

function refusal(code: Code, label: string, cause: string): Failure {
  return new Failure(code, `the signature on ${label} ${cause}`, { fix: ASK_PUBLISHER });
}
