// Translates OpenPGP's key material and signature values for the runtime, which verifies them.
import type { JsonWebKeyInput, KeyObject } from "node:crypto";
import { builtin } from "../base/builtin.ts";
import { concatBytes } from "../base/bytes.ts";
import { Unreadable } from "./faults.ts";
import { Cursor } from "./packets.ts";

export interface Signed {
  /** The runtime's name for the hash function. */
  readonly hash: string;
  readonly message: Uint8Array;
  readonly digest: Uint8Array;
}

/** Judges the value of a signature packet. A value of the wrong shape is `Unreadable`. */
export type Verifier = (signed: Signed, value: Cursor) => boolean;

const ALGORITHMS: Record<number, (material: Cursor) => Verifier> = {
  1: rsa,
  3: rsa,
  17: dsa,
  19: ecdsa,
  22: ed25519,
};

/** By the hex of their object identifiers. */
const CURVES: Record<string, { name: string; bytes: number }> = {
  "2a8648ce3d030107": { name: "P-256", bytes: 32 },
  "2b81040022": { name: "P-384", bytes: 48 },
  "2b81040023": { name: "P-521", bytes: 66 },
};
const ED25519_CURVE = "2b06010401da470f01";

/** A key that is malformed, or of a kind that is not supported, is `Unreadable`. */
export function verifierFor(algorithm: number, material: Uint8Array): Verifier {
  const read = ALGORITHMS[algorithm];
  if (!read) throw new Unreadable(`public-key algorithm ${algorithm} is not supported`);
  const cursor = new Cursor(material);
  const verifier = read(cursor);
  cursor.expectEnd();
  return verifier;
}

function rsa(material: Cursor): Verifier {
  const [n, e] = [material.bigNumber(), material.bigNumber()];
  // The upper bound is the runtime's.
  if (n.length < 128 || n.length > 512) {
    throw new Unreadable("only RSA keys of 1024 to 4096 bits are supported");
  }
  const key = importJwk({ kty: "RSA", n: base64Url(n), e: base64Url(e) });
  return ({ hash, message }, value) => verify(hash, message, key, pad(value.bigNumber(), n.length));
}

function dsa(material: Cursor): Verifier {
  const [p, q, g] = [material.bigNumber(), material.bigNumber(), material.bigNumber()];
  const y = material.bigNumber();
  const isOdd = (number: Uint8Array) => number.at(-1)! % 2 === 1;
  const fits = p.length >= 128 && p.length <= 512 && [20, 28, 32].includes(q.length);
  if (!fits || !isOdd(p) || !isOdd(q) || Math.max(g.length, y.length) > p.length) {
    throw new Unreadable("its DSA parameters are not supported");
  }
  const body = dsaKeyInfo([p, q, g], y).toBase64().replace(/.{1,64}/g, "$&\n");
  const pem = `-----BEGIN PUBLIC KEY-----\n${body}-----END PUBLIC KEY-----\n`;
  return pairVerifier(importKey(pem), q.length);
}

function ecdsa(material: Cursor): Verifier {
  const curve = CURVES[material.take(material.number(1)).toHex()];
  if (!curve) throw new Unreadable("its elliptic curve is not supported");
  const point = material.bigNumber();
  if (point[0] !== 4 || point.length !== 1 + 2 * curve.bytes) throw malformedKey();
  const x = base64Url(point.subarray(1, 1 + curve.bytes));
  const y = base64Url(point.subarray(1 + curve.bytes));
  return pairVerifier(importJwk({ kty: "EC", crv: curve.name, x, y }), curve.bytes);
}

function pairVerifier(key: KeyObject, width: number): Verifier {
  return ({ hash, message }, value) => {
    const pair = [value.bigNumber(), value.bigNumber()];
    return pair.every((number) => number.length <= width) &&
      verify(hash, message, key, integerSequence(pair));
  };
}

function ed25519(material: Cursor): Verifier {
  if (material.take(material.number(1)).toHex() !== ED25519_CURVE) {
    throw new Unreadable("its elliptic curve is not supported");
  }
  const point = material.bigNumber();
  if (point[0] !== 0x40 || point.length !== 33) throw malformedKey();
  const key = importJwk({ kty: "OKP", crv: "Ed25519", x: base64Url(point.subarray(1)) });
  return ({ digest }, value) => {
    const halves = [pad(value.bigNumber(), 32), pad(value.bigNumber(), 32)];
    // OpenPGP signs the digest with Ed25519, not the message.
    return verify(null, digest, key, concatBytes(halves));
  };
}

function importJwk(key: Record<string, string>): KeyObject {
  return importKey({ key, format: "jwk" });
}

function importKey(input: string | JsonWebKeyInput): KeyObject {
  try {
    return builtin("node:crypto").createPublicKey(input);
  } catch {
    throw malformedKey();
  }
}

function verify(hash: string | null, data: Uint8Array, key: KeyObject, value: Uint8Array): boolean {
  try {
    return builtin("node:crypto").verify(hash, data, key, value);
  } catch {
    // The runtime throws for some wrong values, such as one out of range.
    return false;
  }
}

function malformedKey(): Unreadable {
  return new Unreadable("its key material is not valid");
}

function pad(number: Uint8Array, length: number): Uint8Array {
  if (number.length > length) throw new Unreadable("a number is too long for its key");
  return concatBytes([new Uint8Array(length - number.length), number]);
}

function base64Url(bytes: Uint8Array): string {
  return bytes.toBase64({ alphabet: "base64url", omitPadding: true });
}

// The little ASN.1 that the runtime wants for DSA keys, and for DSA and ECDSA signatures.

const DSA_IDENTIFIER = Uint8Array.fromHex("06072a8648ce380401");

function element(tag: number, ...parts: Uint8Array[]): Uint8Array {
  const body = concatBytes(parts);
  const { length } = body;
  const size = length < 0x80
    ? [length]
    : length < 0x100
    ? [0x81, length]
    : [0x82, length >> 8, length];
  return concatBytes([Uint8Array.of(tag, ...size), body]);
}

function integer(magnitude: Uint8Array): Uint8Array {
  const needsZero = (magnitude[0] ?? 0x80) >= 0x80;
  return element(0x02, new Uint8Array(needsZero ? 1 : 0), magnitude);
}

function integerSequence(magnitudes: readonly Uint8Array[]): Uint8Array {
  return element(0x30, ...magnitudes.map(integer));
}

/** A SubjectPublicKeyInfo from the parameters p, q and g, and the public value. */
function dsaKeyInfo(parameters: readonly Uint8Array[], value: Uint8Array): Uint8Array {
  return element(
    0x30,
    element(0x30, DSA_IDENTIFIER, integerSequence(parameters)),
    element(0x03, new Uint8Array(1), integer(value)),
  );
}
