// `file` and the other functions that read files, inside a module. One path names a different file
// in each version, so a result that is not known never counts as equal to another.
import type { FileLine } from "../../base/diagnostic.ts";
import { isAbsolute, resolve } from "../../base/path.ts";
import { type HclFunction, type Site, withLimits } from "../../hcl/site.ts";
import {
  type Facts,
  is,
  joinPieces,
  knownText,
  textValue,
  Unknown,
  type Value,
} from "../../hcl/value.ts";
import type { Folder } from "../loader.ts";

/** The folder that each `path.module` value stands for. */
const folders = new WeakMap<object, Folder>();
let uniqueCount = 0;

/** A value that equals only itself, and so does whatever is made from it. */
export function uniqueUnknown(reason: string, place: FileLine, facts?: Facts): Unknown {
  const formula = { operation: `unique ${++uniqueCount}`, operands: [] };
  return new Unknown(reason, place).withFormula(() => formula, facts).settled();
}

/** `path.module`. Whatever is given this path may read files that differ between versions. */
export function folderValue(folder: Folder, place: FileLine): Value {
  const unknown = uniqueUnknown("it names a file of the module, which may differ", place, {
    isFilled: true,
  });
  folders.set(unknown.identity, folder);
  return joinPieces([{ text: "${path.module}", unknown }]);
}

/** The functions that give a digest or an encoding of what `file` gives. */
const DIGEST_OR_ENCODING = /^file(base64|md5|sha1|sha256|sha512|base64sha256|base64sha512)$/;

export function readsFiles(name: string): boolean {
  return /^(file|fileexists|fileset|templatefile)$/.test(name) || DIGEST_OR_ENCODING.test(name);
}

/**
 * Makes a function that reads from the module's package. `plain` gives the functions that take an
 * absolute path. `root` is the module's folder if it runs as the root, where a relative path
 * starts.
 */
export function fileFunction(
  name: string,
  plain: (name: string) => HclFunction | undefined,
  root: Folder | undefined,
): HclFunction {
  return ([path, ...rest], site) => {
    const absolute = pathInPackage(path, root);
    const belongsToCaller = !root && absolute === undefined;
    if (belongsToCaller) return site.unknown("reads a file of the caller");
    const run = plain(DIGEST_OR_ENCODING.test(name) ? "file" : name);
    const value = absolute === undefined || !run || name === "fileexists"
      ? undefined
      : withLimits(site, () => run([textValue(absolute), ...rest], site));
    if (value === undefined || is(value, "unknown") && !value.isSettled) return unreadable(site);
    if (!DIGEST_OR_ENCODING.test(name)) return site.give(value);
    const digest = site.unknown("is not evaluated by hclsemver");
    return site.give(digest.withFormula(() => ({ operation: name, operands: [value] })).settled());
  };
}

function unreadable(site: Site): Value {
  return site.give(uniqueUnknown("it reads a file of the module that is not at hand", site.place));
}

function pathInPackage(path: Value | undefined, root: Folder | undefined): string | undefined {
  if (!is(path, "text")) return undefined;
  const [first, ...others] = path.pieces;
  const folder = first?.unknown && folders.get(first.unknown.identity);
  const text = knownText(folder ? joinPieces(others) : path);
  if (text === undefined) return undefined;
  if (folder) return text.startsWith("/") ? resolve(folder.realPath, `.${text}`) : undefined;
  return root && !isAbsolute(text) ? resolve(root.realPath, text) : undefined;
}
