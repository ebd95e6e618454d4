// The little ASN.1 that the runtime wants for DSA keys, and for DSA and ECDSA signatures.
import { concatBytes } from "../base/bytes.ts";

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

export function integerSequence(magnitudes: readonly Uint8Array[]): Uint8Array {
  return element(0x30, ...magnitudes.map(integer));
}

/** A SubjectPublicKeyInfo from the parameters p, q and g, and the public value. */
export function dsaKeyInfo(parameters: readonly Uint8Array[], value: Uint8Array): Uint8Array {
  return element(
    0x30,
    element(0x30, DSA_IDENTIFIER, integerSequence(parameters)),
    element(0x03, new Uint8Array(1), integer(value)),
  );
}
