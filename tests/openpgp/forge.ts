// Keys and signatures that gpg refuses to make.
import { Buffer } from "node:buffer";
import { createHash, generateKeyPairSync, sign } from "node:crypto";

export const CREATED = 1_600_000_000;
/** The algorithm, the curve, and the length and prefix of the point. */
const ED25519_PREAMBLE = "16" + "092b06010401da470f01" + "010740";

export function uint(width: number, value: number): Buffer {
  const bytes = Buffer.alloc(width);
  bytes.writeUIntBE(value, 0, width);
  return bytes;
}

export function packet(tag: number, body: Uint8Array): Buffer {
  return Buffer.concat([Buffer.of(0xc0 | tag, 0xff), uint(4, body.length), body]);
}

export function subpacket(type: number, body: Uint8Array): Buffer {
  return Buffer.concat([Buffer.of(0xff), uint(4, body.length + 1), Buffer.of(type), body]);
}

export function armor(...packets: Uint8Array[]): string {
  const body = Buffer.concat(packets).toString("base64").replace(/.{64}(?!$)/g, "$&\n");
  return `-----BEGIN PGP PUBLIC KEY BLOCK-----\n\n${body}\n-----END PGP PUBLIC KEY BLOCK-----\n`;
}

export interface Claims {
  created?: number;
  signed?: Uint8Array[];
  unsigned?: Uint8Array[];
}

/** An Ed25519 key. */
export class ForgedKey {
  readonly #pair = generateKeyPairSync("ed25519");
  readonly body: Buffer = Buffer.concat([
    Buffer.of(4),
    uint(4, CREATED),
    Buffer.from(ED25519_PREAMBLE, "hex"),
    this.#pair.publicKey.export({ format: "der", type: "spki" }).subarray(-32),
  ]);
  readonly framed: Buffer = Buffer.concat([Buffer.of(0x99), uint(2, this.body.length), this.body]);
  readonly id: string = createHash("sha1").update(this.framed).digest("hex").slice(-16)
    .toUpperCase();

  /** The body of a signature packet. */
  sign(type: number, parts: Uint8Array[], claims: Claims = {}): Buffer {
    const { created = CREATED, signed = [], unsigned = [] } = claims;
    const area = (subpackets: Uint8Array[]) => {
      const bytes = Buffer.concat(subpackets);
      return Buffer.concat([uint(2, bytes.length), bytes]);
    };
    const own = [subpacket(0x82, uint(4, created)), subpacket(0x90, Buffer.from(this.id, "hex"))];
    const covered = Buffer.concat([Buffer.of(4, type, 22, 8), area([...own, ...signed])]);
    const message = Buffer.concat([...parts, covered, Buffer.of(4, 0xff), uint(4, covered.length)]);
    const digest = createHash("sha256").update(message).digest();
    const value = sign(null, digest, this.#pair.privateKey);
    const halves = [uint(2, 256), value.subarray(0, 32), uint(2, 256), value.subarray(32)];
    return Buffer.concat([covered, area(unsigned), digest.subarray(0, 2), ...halves]);
  }

  /** A user id packet and this key's signature on it. */
  userId(name: string, claims: Claims = {}, type = 0x13): Buffer {
    const text = Buffer.from(name);
    const parts = [this.framed, Buffer.of(0xb4), uint(4, text.length), text];
    return Buffer.concat([packet(13, text), packet(2, this.sign(type, parts, claims))]);
  }
}
