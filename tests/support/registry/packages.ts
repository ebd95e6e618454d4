// Packages and their hashes, made without any code from src/ so that they can judge it.
import { createHash } from "node:crypto";
import { makeZip } from "../archives.ts";
import type { Files } from "../tree.ts";

export interface Package {
  platform: string;
  filename: string;
  /** Where the server has the zip. */
  path: string;
  zip: Uint8Array<ArrayBuffer>;
  /** Hex; with `zh:` before it, the lock file's hash. */
  sha256: string;
  /** With its `h1:`. */
  h1: string;
}

function sha256(data: string | Uint8Array, encoding: "hex" | "base64" = "hex"): string {
  return createHash("sha256").update(data).digest(encoding);
}

/** An executable zip of `files`, to be served as `<stem>_<platform>.zip`. */
export function makePackage(stem: string, platform: string, files: Files): Package {
  const members = Object.entries(files).map(([name, content]) => ({ name, content, mode: 0o755 }));
  const zip = makeZip(members);
  const lines = Object.keys(files).sort().filter((name) => !name.endsWith("/"))
    .map((name) => `${sha256(files[name]!)}  ${name}\n`);
  const path = `${stem}_${platform}.zip`;
  const filename = path.slice(path.lastIndexOf("/") + 1);
  const h1 = `h1:${sha256(lines.join(""), "base64")}`;
  return { platform, filename, path, zip, sha256: sha256(zip), h1 };
}

export function shasumsOf(packages: Package[]): string {
  return packages.map(({ sha256, filename }) => `${sha256}  ${filename}\n`).join("");
}
