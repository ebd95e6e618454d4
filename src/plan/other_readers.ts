// A local that holds a tag may also name a release in a label or an input. A commit id would be wrong there.
import type { FileLine } from "../base/diagnostic.ts";
import { folderOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import type { SourceFile } from "../base/source_file.ts";
import { fileKind } from "../config/file_kind.ts";
import type { Pin } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";

const KEY_BEFORE = /([A-Za-z_][\w-]*)["']?[ \t]*[=:][ \t]*["']?$/;
const VARIABLE = /^[ \t]*variable[ \t]+"([\w-]+)"/gm;
const ALIAS = /^\s*([\w-]+)\s*=\s*[\w.[\]"-]+\s*(?:(?:#|\/\/).*)?$/;
const IN_SOURCE = /[?&]ref=|^\s*"?source"?\s*[=:]/;
const HARMLESS = /^\s*(?:(?:condition|error_message)\s*=|#|\/\/)/;

/** A line that reads a name. `parent` is the step before the name: `versions` in `local.versions.vpc`. */
interface Reader extends FileLine {
  readonly text: string;
  readonly parent: string;
}

/**
 * A line that reads the name under which a pin's ref is defined, and is not a source. It goes by
 * the text of the folders that hold the pin, its users and its definition.
 */
export function otherReader(users: readonly Pin[], { loader }: Tree): FileLine | undefined {
  const [pin] = users as [Pin];
  const name = pin.isDirect ? undefined : nameOfDefinition(pin);
  if (name === undefined) return undefined;
  const paths = users.flatMap(({ file, user, definition }) => [file, user, definition.file.name]);
  const files = [...new Set(paths.map(folderOf))].flatMap((path) => {
    const folder = loader.at(path);
    return folder.listing.fileNames.filter(fileKind).map((one) => folder.file(one).source);
  });
  const seen = new Set<string>();
  const readerOf = (name: string, otherwise?: FileLine): FileLine | undefined => {
    const named = files.flatMap((file) => linesReading(name, file));
    const readers = otherwise ? named : ofSameMap(named, enclosingKey(pin));
    if (readers.length === 0) return otherwise;
    if (seen.has(name)) return undefined;
    seen.add(name);
    for (const { text, file, line } of readers) {
      if (IN_SOURCE.test(text) || HARMLESS.test(text)) continue;
      const place = { file, line };
      // `ref = local.env.locals.vpc` only passes it on, provided that something reads that.
      const alias = ALIAS.exec(text)?.[1];
      const reader = alias && (alias !== name || passesToPin(place, users))
        ? readerOf(alias, place)
        : place;
      if (reader) return reader;
    }
    return undefined;
  };
  return readerOf(name);
}

/** For a key of a map, `local.cidrs.vpc` is not a reader of `local.versions.vpc`. */
function ofSameMap(readers: Reader[], map: string | undefined): Reader[] {
  const inSources = readers.filter(({ text }) => IN_SOURCE.test(text));
  if (map === undefined || inSources.length === 0) return readers;
  const parents = new Set([map, ...inSources.map(({ parent }) => parent)]);
  return readers.filter(({ parent }) => parents.has(parent));
}

/** The key of the map that holds a definition, going by indentation. */
function enclosingKey({ definition: { file, start } }: Pin): string | undefined {
  const indent = file.indentAt(start).length;
  const opener = file.text(0, file.lineStart(start)).split("\n")
    .findLast((line) => /^\s*[^\s#/]/.test(line) && line.search(/\S/) < indent);
  return /^\s*"?([\w-]+)"?\s*[=:]\s*\{?\s*$/.exec(opener ?? "")?.[1];
}

/** `v = var.v` in a module call hands the value to a child module. In `inputs` it is a use. */
function passesToPin({ file }: FileLine, users: readonly Pin[]): boolean {
  return users.some((pin) => pin.construct === "module" && folderOf(pin.file) !== folderOf(file));
}

/** Undefined if the ref is written within an address, which is a source wherever it is used. */
function nameOfDefinition({ definition: { file, end }, version, value }: Pin): string | undefined {
  const start = end - (value.type === "commit" ? 0 : version!.length);
  const before = file.text(file.lineStart(start), start);
  const name = KEY_BEFORE.exec(value.type === "commit" ? before.replace(/\w+$/, "") : before)?.[1];
  if (name === undefined || /[?&]ref=\w*$/.test(before)) return undefined;
  return name === "default"
    ? [...file.text(0, start).matchAll(VARIABLE)].at(-1)?.[1] ?? name
    : name;
}

const readersIn = new WeakMap<SourceFile, Map<string | undefined, Reader[]>>();
const TRAVERSAL = /(?:\b(?:local|var|include|values)|\))(?:\.[\w-]+|\[[^\]\n]*\])+/g;

function linesReading(name: string, file: SourceFile): Reader[] {
  const byName = remember(readersIn, file, () => {
    const readers = file.text(0, file.bytes.length).split("\n").flatMap((text, at) =>
      [...text.matchAll(TRAVERSAL)].map(([traversal]) => {
        const [last, parent = ""] = traversal.match(/[\w-]+/g)?.reverse() ?? [];
        return { file: file.name, line: at + 1, text: text.trimEnd(), parent, last };
      })
    );
    return Map.groupBy(readers, ({ last }) => last);
  });
  return byName.get(name) ?? [];
}
