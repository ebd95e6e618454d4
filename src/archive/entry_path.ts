import { unsafeName } from "./faults.ts";

const MAX_NAME_LENGTH = 4096;
// Devices, alternate data streams, and endings that Windows drops (".. " is ".." there).
const SPECIAL_ON_WINDOWS =
  /^(?:con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[\d¹²³]) *(?:\.|$)|:|[. ]$/i;

/**
 * An entry's name as a clean relative path with `/`, or "" for the archive's top folder. A name
 * that could lead elsewhere is a Failure. A backslash separates, as its writer on Windows meant.
 */
export function entryPath(name: string, label: string, os: string = Deno.build.os): string {
  if (name.length > MAX_NAME_LENGTH) throw unsafeName(label, name, "has too long a name");
  if (name.includes("\0")) throw unsafeName(label, name, "has a NUL in its name");
  const segments = name.split(/[/\\]/).filter((segment) => segment !== "" && segment !== ".");
  if (/^[/\\]/.test(name) || /^[a-z]:/i.test(segments[0] ?? "")) {
    throw unsafeName(label, name, "has an absolute path");
  }
  if (segments.includes("..")) throw unsafeName(label, name, 'has ".." in its path');
  if (os === "windows" && segments.some((segment) => SPECIAL_ON_WINDOWS.test(segment))) {
    throw unsafeName(label, name, "has a name that is special on Windows");
  }
  return segments.join("/");
}
