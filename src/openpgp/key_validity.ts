import type { Code } from "../base/codes.ts";
import { type Diagnostic, diagnosticFrom, Failure } from "../base/diagnostic.ts";
import { ASK_PUBLISHER, attempt, Unreadable } from "./faults.ts";
import type { Certificate, Subkey } from "./keyring.ts";
import { hasSupportedHash, type PublicKey } from "./public_key.ts";
import { expiryOf, readSignature, type Signature, SignatureType as Type } from "./signature.ts";

export interface CheckOptions {
  /** What was signed, for messages. */
  readonly label: string;
  /** In seconds. */
  readonly now: number;
  readonly allowExpired?: boolean;
}

interface Terms extends Pick<Signature, "keyFlags" | "keyLifetime"> {
  /** Set if the signatures that state these terms have expired. */
  readonly expiry?: Failure;
}

type Refuse = (code: Code, cause: string) => Failure;

const FLAG_SIGN = 0x02;

export function dateOf(seconds: number): string {
  return new Date(seconds * 1000).toISOString().slice(0, 10);
}

/** Throws the failure for an expired signature, or returns it as a warning if that is allowed. */
export function allowExpiry(expiry: Failure, { allowExpired }: CheckOptions): Diagnostic {
  if (!allowExpired) throw expiry;
  return { ...diagnosticFrom(expiry), severity: "warning" };
}

/**
 * Checks that a certificate lets its primary key, or `subkey`, sign data. Returns the warnings:
 * an expired key passes, as it does in Terraform, since old releases stay signed with it.
 */
export function checkKeyValidity(
  certificate: Certificate,
  subkey: Subkey | undefined,
  options: CheckOptions,
): Diagnostic[] {
  const { label, now } = options;
  const warnings: Diagnostic[] = [];
  function check(key: PublicKey, name: string, termsOf: (refuse: Refuse) => Terms): void {
    const subject = `${label} is signed with ${name}, which`;
    const refuse: Refuse = (code, cause) =>
      new Failure(code, `${subject} ${cause}`, { fix: ASK_PUBLISHER });
    // Terraform takes a key with no flags at all as one that may not sign.
    const { keyFlags = 0, keyLifetime, expiry } = termsOf(refuse);
    if (expiry) warnings.push(allowExpiry(expiry, options));
    if (key === (subkey ?? certificate).key && !(keyFlags & FLAG_SIGN)) {
      throw refuse("key-invalid", "is not meant for signing");
    }
    if (keyLifetime && key.created + keyLifetime < now) {
      warnings.push({
        severity: "warning",
        code: "key-expired",
        message: `${subject} expired on ${dateOf(key.created + keyLifetime)}`,
        fix: "ask its publisher to extend the key",
      });
    }
  }

  const name = `key ${certificate.key.id}`;
  check(certificate.key, name, (refuse) => primaryTerms(certificate, now, refuse));
  if (subkey) {
    const subkeyName = `subkey ${subkey.key.id} of ${name}`;
    check(subkey.key, subkeyName, (refuse) => subkeyTerms(certificate.key, subkey, now, refuse));
  }
  return warnings;
}

function primaryTerms(certificate: Certificate, now: number, refuse: Refuse): Terms {
  const { key, signatures, userIds } = certificate;
  if (isRevoked(key, ofType(signatures, Type.keyRevocation), [key.framed])) {
    throw refuse("key-revoked", "has been revoked");
  }
  const statements = [...userIds.values()].flatMap(({ framed, signatures }) => {
    const relevant = signatures.filter(({ type }) =>
      type === Type.userIdRevocation ||
      (type >= Type.firstCertification && type <= Type.lastCertification)
    );
    return newestValid(key, relevant, [key.framed, framed]) ?? [];
  });
  if (statements.length === 0) throw refuse("key-invalid", "has no valid self-signature");
  const unrevoked = statements.filter(({ type }) => type !== Type.userIdRevocation);
  if (unrevoked.length === 0) throw refuse("key-revoked", "has had all its user ids revoked");
  const current = unrevoked.filter((signature) => expiryOf(signature, now) === undefined);
  const self = (current.length > 0 ? current : unrevoked)
    .sort((a, b) =>
      Number(b.isPrimaryUserId) - Number(a.isPrimaryUserId) || b.created - a.created
    )[0]!;
  const direct = newestValid(key, ofType(signatures, Type.directKey), [key.framed]);
  return {
    keyFlags: self.keyFlags ?? direct?.keyFlags,
    keyLifetime: self.keyLifetime ?? direct?.keyLifetime,
    expiry: current.length > 0
      ? undefined
      : refuse("key-invalid", "has only expired self-signatures"),
  };
}

function subkeyTerms(primary: PublicKey, subkey: Subkey, now: number, refuse: Refuse): Terms {
  const both = [primary.framed, subkey.key.framed];
  if (isRevoked(primary, ofType(subkey.signatures, Type.subkeyRevocation), both)) {
    throw refuse("key-revoked", "has been revoked");
  }
  const binding = newestValid(primary, ofType(subkey.signatures, Type.subkeyBinding), both);
  if (!binding) throw refuse("key-invalid", "has no valid binding signature");
  // Without the subkey's consent, anyone could claim its signatures by binding it to their key.
  const embedded = binding.embedded.map((body) => attempt(() => readSignature(body)))
    .filter((signature): signature is Signature => !(signature instanceof Unreadable));
  const back = newestValid(subkey.key, ofType(embedded, Type.backSignature), both);
  if (!back) throw refuse("key-invalid", "has no valid back signature");
  if ((expiryOf(binding, now) ?? expiryOf(back, now)) !== undefined) {
    return { ...binding, expiry: refuse("key-invalid", "has an expired binding signature") };
  }
  return binding;
}

function ofType(signatures: readonly Signature[], type: number): Signature[] {
  return signatures.filter((signature) => signature.type === type);
}

/** Within one second, a revocation is the newer; after that, whichever was listed last. */
function newestValid(key: PublicKey, signatures: Signature[], parts: Uint8Array[]) {
  const revokes = ({ type }: Signature) => Number(type === Type.userIdRevocation);
  return signatures.toSorted((a, b) => a.created - b.created || revokes(a) - revokes(b))
    .findLast((signature) => signature.unknownCritical === undefined && key.made(signature, parts));
}

/** A revocation that cannot be verified here counts as valid. */
function isRevoked(key: PublicKey, revocations: Signature[], parts: Uint8Array[]): boolean {
  return revocations.some((revocation) =>
    hasSupportedHash(revocation) ? key.made(revocation, parts) : key.mayHaveMade(revocation)
  );
}
