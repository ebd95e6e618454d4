import { concatBytes } from "../base/bytes.ts";
import { Unreadable } from "./faults.ts";
import { Cursor, frame } from "./packets.ts";

export const SignatureType = {
  binary: 0x00,
  text: 0x01,
  firstCertification: 0x10,
  lastCertification: 0x13,
  subkeyBinding: 0x18,
  backSignature: 0x19,
  directKey: 0x1f,
  keyRevocation: 0x20,
  subkeyRevocation: 0x28,
  userIdRevocation: 0x30,
} as const;

/** A version 4 signature packet. Times are in seconds; a lifetime of 0 has no end. */
export interface Signature {
  readonly type: number;
  readonly algorithm: number;
  readonly hashAlgorithm: number;
  readonly created: number;
  readonly lifetime: number;
  readonly keyLifetime?: number;
  readonly keyFlags?: number;
  readonly isPrimaryUserId: boolean;
  /** Every key id and fingerprint, in upper-case hex, by which it names its maker. */
  readonly issuers: readonly string[];
  /** The bodies of the signatures inside this one. */
  readonly embedded: readonly Uint8Array[];
  /** The type of a subpacket that must be understood and is not. */
  readonly unknownCritical?: number;
  /** Whether the part that the signature does not cover holds more than the maker's name. */
  readonly hasUnsignedExtras: boolean;
  /** What is hashed after the signed thing. */
  readonly trailer: Uint8Array;
  readonly digestStart: Uint8Array;
  readonly value: Uint8Array;
}

interface Subpacket {
  readonly type: number;
  readonly critical: boolean;
  readonly body: Uint8Array;
}

const CREATED = 2;
const LIFETIME = 3;
const KEY_LIFETIME = 9;
const ISSUER_ID = 16;
const PRIMARY_USER_ID = 25;
const KEY_FLAGS = 27;
const REVOCATION_REASON = 29;
const EMBEDDED = 32;
const ISSUER_FINGERPRINT = 33;
const ISSUERS = [ISSUER_ID, ISSUER_FINGERPRINT];
/** Preferences, features and notes, none of which limits what a signature means here. */
const ADVISORY = [4, 7, 11, 21, 22, 23, 24, 26, 28, 30, 34, 39];
const UNDERSTOOD = new Set([
  ...[CREATED, LIFETIME, KEY_LIFETIME, PRIMARY_USER_ID, KEY_FLAGS, REVOCATION_REASON, EMBEDDED],
  ...ISSUERS,
  ...ADVISORY,
]);

export function readSignature(body: Uint8Array): Signature {
  const cursor = new Cursor(body);
  const version = cursor.number(1);
  if (version !== 4) throw new Unreadable(`version ${version} signatures are not supported`);
  const type = cursor.number(1);
  const algorithm = cursor.number(1);
  const hashAlgorithm = cursor.number(1);
  const signed = readSubpackets(cursor);
  const covered = body.subarray(0, cursor.position);
  const unsigned = readSubpackets(cursor);
  // Anyone can alter the unsigned part, so only what proves itself is taken from there.
  const all = [...signed, ...unsigned];
  const field = (wanted: number) => signed.findLast(({ type }) => type === wanted)?.body;

  const created = secondsOf(field(CREATED));
  if (created === undefined) throw new Unreadable("it has no creation time");
  const flags = field(KEY_FLAGS);
  return {
    type,
    algorithm,
    hashAlgorithm,
    created,
    lifetime: secondsOf(field(LIFETIME)) ?? 0,
    keyLifetime: secondsOf(field(KEY_LIFETIME)),
    keyFlags: flags && (flags[0] ?? 0),
    isPrimaryUserId: Boolean(field(PRIMARY_USER_ID)?.[0]),
    issuers: all.filter(({ type }) => ISSUERS.includes(type)).map(issuerOf),
    embedded: all.filter(({ type }) => type === EMBEDDED).map(({ body }) => body),
    unknownCritical: signed.find(({ type, critical }) => critical && !UNDERSTOOD.has(type))?.type,
    hasUnsignedExtras: unsigned.some(({ type, critical }) => critical || !ISSUERS.includes(type)),
    trailer: concatBytes([covered, Uint8Array.of(version), frame(0xff, 4, covered.length)]),
    digestStart: cursor.take(2),
    value: cursor.take(cursor.remaining),
  };
}

/** When a signature stopped being valid, if it has by `now`. */
export function expiryOf({ created, lifetime }: Signature, now: number): number | undefined {
  return lifetime > 0 && created + lifetime < now ? created + lifetime : undefined;
}

function readSubpackets(packet: Cursor): Subpacket[] {
  const cursor = new Cursor(packet.take(packet.number(2)));
  const subpackets: Subpacket[] = [];
  while (cursor.remaining > 0) {
    let length = cursor.number(1);
    if (length === 255) length = cursor.number(4);
    else if (length >= 192) length = (length - 192) * 256 + cursor.number(1) + 192;
    if (length === 0) throw new Unreadable("a subpacket is empty");
    const kind = cursor.number(1);
    subpackets.push({ type: kind & 0x7f, critical: kind >= 0x80, body: cursor.take(length - 1) });
  }
  return subpackets;
}

function secondsOf(body: Uint8Array | undefined): number | undefined {
  if (body && body.length !== 4) throw new Unreadable("a time has the wrong length");
  return body && new Cursor(body).number(4);
}

function issuerOf({ type, body }: Subpacket): string {
  const fits = type === ISSUER_ID ? body.length === 8 : body.length === 21 && body[0] === 4;
  if (!fits) throw new Unreadable("the name of its key is malformed");
  return body.subarray(type === ISSUER_ID ? 0 : 1).toHex().toUpperCase();
}
