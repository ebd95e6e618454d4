import { UsageFailure } from "../base/diagnostic.ts";

export type Encoding = "utf-8" | "utf-16le" | "utf-16be";

/** A policy file as text, with what it takes to write the same bytes back. */
export interface PolicyText {
  readonly file: string;
  /** Without the byte-order mark. */
  readonly text: string;
  readonly encoding: Encoding;
  readonly hasMark: boolean;
}

const MARK = "\ufeff";

export function decodePolicy(file: string, bytes: Uint8Array): PolicyText {
  const encoding = encodingOf(bytes);
  const whole = new TextDecoder(encoding, { ignoreBOM: true }).decode(bytes);
  const hasMark = whole.startsWith(MARK);
  const decoded = { file, text: hasMark ? whole.slice(1) : whole, encoding, hasMark };
  const nul = decoded.text.indexOf("\0");
  if (nul >= 0) {
    throw unreadable(decoded, nul, "it is UTF-16 without a byte-order mark, UTF-32 or not text");
  }
  const replaced = decoded.text.indexOf("\ufffd");
  if (replaced >= 0 && !isValid(bytes, encoding)) {
    throw unreadable(decoded, replaced, `this character is not valid ${encoding.toUpperCase()}`);
  }
  return decoded;
}

export function encodePolicy({ text, encoding, hasMark }: PolicyText): Uint8Array {
  const whole = hasMark ? MARK + text : text;
  if (encoding === "utf-8") return new TextEncoder().encode(whole);
  const view = new DataView(new ArrayBuffer(whole.length * 2));
  for (let index = 0; index < whole.length; index++) {
    view.setUint16(index * 2, whole.charCodeAt(index), encoding === "utf-16le");
  }
  return new Uint8Array(view.buffer);
}

function encodingOf(bytes: Uint8Array): Encoding {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  return bytes[0] === 0xfe && bytes[1] === 0xff ? "utf-16be" : "utf-8";
}

function isValid(bytes: Uint8Array, encoding: Encoding): boolean {
  try {
    new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}

function unreadable({ file, text }: PolicyText, offset: number, cause: string): UsageFailure {
  const lines = text.slice(0, offset).split(/\r\n|\r|\n/);
  return new UsageFailure("encoding", `the policy cannot be read: ${cause}`, {
    file,
    line: lines.length,
    column: lines.at(-1)!.length + 1,
    fix: "save it as UTF-8",
  });
}
