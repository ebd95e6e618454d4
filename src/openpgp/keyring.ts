import { concatBytes } from "../base/bytes.ts";
import { describeLimit } from "../base/limits.ts";
import { remember } from "../base/remember.ts";
import { attempt, Unreadable } from "./faults.ts";
import { frame, type Packet, PacketTag, readPackets } from "./packets.ts";
import { PublicKey } from "./public_key.ts";
import { readSignature, type Signature, SignatureType } from "./signature.ts";

export interface UserId {
  /** The name as signatures over it hash it. */
  readonly framed: Uint8Array;
  readonly signatures: Signature[];
}

export interface Subkey {
  readonly key: PublicKey;
  readonly signatures: Signature[];
}

/** A primary key and all that claims to belong to it. None of it is verified yet. */
export interface Certificate {
  readonly key: PublicKey;
  readonly signatures: Signature[];
  readonly userIds: Map<string, UserId>;
  readonly subkeys: Map<string, Subkey>;
}

export interface Keyring {
  readonly certificates: readonly Certificate[];
  /** Why some of the input could not be read. It matters only if the signer is not found. */
  readonly problems: readonly string[];
}

const MAX_ARMOR_BYTES = 4 * 1024 * 1024;
const MAX_USER_ID_BYTES = 4096;

/** Reads armored keys. Copies of a key are merged, so that a stale one hides no revocation. */
export function readKeyring(armoredKeys: readonly string[]): Keyring {
  const builder = new KeyringBuilder();
  for (const text of armoredKeys) {
    const packets = attempt(() => packetsOf(text));
    if (packets instanceof Unreadable) builder.problems.push(packets.message);
    else packets.forEach((packet) => builder.add(packet));
  }
  return { certificates: [...builder.certificates.values()], problems: builder.problems };
}

function packetsOf(text: string): Packet[] {
  if (text.length > MAX_ARMOR_BYTES) {
    throw new Unreadable(`it is larger than the limit of ${describeLimit(MAX_ARMOR_BYTES)}`);
  }
  return readArmoredBlocks(text).flatMap(readPackets);
}

class KeyringBuilder {
  readonly certificates = new Map<string, Certificate>();
  readonly problems: string[] = [];
  #certificate?: Certificate;
  /** What the signatures that follow are about; undefined if that is of no interest. */
  #subject?: { readonly signatures: Signature[] };

  add({ tag, body }: Packet): void {
    if (tag === PacketTag.key) this.#subject = this.#certificate = this.#addKey(body);
    else if (tag === PacketTag.subkey) this.#subject = this.#addSubkey(body);
    else if (tag === PacketTag.userId) this.#subject = this.#addUserId(body);
    else if (tag === PacketTag.userAttribute) this.#subject = undefined;
    else if (tag === PacketTag.signature) this.#addSignature(body);
  }

  #readKey(body: Uint8Array): PublicKey | undefined {
    const key = attempt(() => new PublicKey(body));
    if (key instanceof PublicKey) return key;
    this.problems.push(key.message);
    return undefined;
  }

  #addKey(body: Uint8Array): Certificate | undefined {
    const key = this.#readKey(body);
    if (!key) return undefined;
    const fresh = { key, signatures: [], userIds: new Map(), subkeys: new Map() };
    return remember(this.certificates, key.fingerprint, () => fresh);
  }

  #addSubkey(body: Uint8Array): Subkey | undefined {
    const key = this.#readKey(body);
    if (!key || !this.#certificate) return undefined;
    return remember(this.#certificate.subkeys, key.fingerprint, () => ({ key, signatures: [] }));
  }

  #addUserId(body: Uint8Array): UserId | undefined {
    if (!this.#certificate || body.length > MAX_USER_ID_BYTES) return undefined;
    const framed = concatBytes([frame(0xb4, 4, body.length), body]);
    return remember(this.#certificate.userIds, body.toHex(), () => ({ framed, signatures: [] }));
  }

  #addSignature(body: Uint8Array): void {
    const signature = attempt(() => readSignature(body));
    // Keys carry other people's certifications in every dialect. Those are not needed.
    if (signature instanceof Unreadable) return;
    // A revocation certificate is often just appended to the key.
    const isRevocation = signature.type === SignatureType.keyRevocation;
    (isRevocation ? this.#certificate : this.#subject)?.signatures.push(signature);
  }
}

const BEGIN = "-----BEGIN PGP PUBLIC KEY BLOCK-----";
const END = "-----END PGP PUBLIC KEY BLOCK-----";

/** The bytes of each armored public key block in `text`. */
function readArmoredBlocks(text: string): Uint8Array[] {
  const blocks = text.split(BEGIN).slice(1).map((block) => {
    const end = block.indexOf(END);
    if (end < 0) throw new Unreadable("its armor has no END line");
    // Headers hold a colon, and the checksum starts with "=". RFC 9580 says to ignore that sum.
    const lines = block.slice(0, end).split(/[\r\n]/).map((line) => line.trim())
      .filter((line) => !line.includes(":") && !/^=[^=]{4}$/.test(line));
    try {
      return Uint8Array.fromBase64(lines.join(""));
    } catch {
      throw new Unreadable("its armor is not valid base64");
    }
  });
  if (blocks.length === 0) throw new Unreadable(`it has no line ${BEGIN}`);
  return blocks;
}
