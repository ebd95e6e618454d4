import { Unreadable } from "./faults.ts";

const BEGIN = "-----BEGIN PGP PUBLIC KEY BLOCK-----";
const END = "-----END PGP PUBLIC KEY BLOCK-----";

/** The bytes of each armored public key block in `text`. */
export function readArmoredBlocks(text: string): Uint8Array[] {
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
