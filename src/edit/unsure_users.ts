// What cannot be evaluated may still use a shared version. With `get_env("REF", local.ref)` in
// prd, raising `local.ref` for dev would raise prd too.
import { Failure } from "../base/diagnostic.ts";
import { folderOf, nameOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { fileKind } from "../config/file_kind.ts";
import type { Folder } from "../config/loader.ts";
import { graphOf, graphsAmong } from "../config/root_graphs.ts";
import type { Literal } from "../hcl/value.ts";
import { isUnresolved } from "../pins/dependency.ts";
import { pinsThatCount, usersOfFiles } from "../pins/deployments.ts";
import type { PinUser } from "../pins/extractor.ts";
import { isMovable, type Pin } from "../pins/pin.ts";
import { mayReachOthers } from "../pins/standalone.ts";
import type { Tree } from "../pins/tree.ts";

const LOCAL_PATH = /"(?:\$\{[^"}]*\}\/|\.\.?\/)[^"\n]*"/g;

/** A file or folder that cannot be read, and the tiers that install it. */
interface UnreadFile {
  readonly path: string;
  readonly users: readonly PinUser[];
  /** The text in which to look for calls. Undefined if there is none, so that it may do anything. */
  readonly text?: string;
}

export class UnsureUsers {
  readonly #tree: Tree;
  readonly #unread: readonly UnreadFile[];
  /** The pins that are not known, by the files of the literals that they may use. */
  readonly #byFile: ReadonlyMap<string, { pin: Pin; literal: Literal }[]>;
  #callers?: Map<string, PinUser[]>;

  constructor(tree: Tree) {
    this.#tree = tree;
    this.#unread = unreadFilesOf(tree);
    const uses = tree.pins.flatMap((pin) =>
      pin.value.type === "expression" && !pin.isUnused
        ? (pin.value.mayUse ?? []).map((literal) => ({ pin, literal }))
        : []
    );
    this.#byFile = Map.groupBy(uses, ({ literal }) => literal.file.name);
  }

  /** The pins that may share the definition of `known`. Each is given as it would be if it did. */
  of(known: Pin): Pin[] {
    if (!isMovable(known) || known.definition.form === "computed") return [];
    const callersByFolder = this.#callers ??= this.#findCallers();
    if (this.#byFile.size + this.#unread.length + callersByFolder.size === 0) return [];
    const { version, value, definition, definition: { file, start, end } } = known;
    const unknown = (this.#byFile.get(file.name) ?? [])
      .filter(({ literal }) => literal.start < end && literal.end > start)
      .map(({ pin }) =>
        isUnresolved(pin)
          ? { ...known, ...placeAndUser(pin), ignored: pin.ignored }
          : { ...pin, version, value, definition }
      );
    const callers = callersByFolder.get(folderOf(file.name)) ?? [];
    const users = [...this.#usersOfUnreadFiles(known), ...callers];
    return [...unknown, ...users.map((user) => ({ ...known, ...user }))];
  }

  /** A file that cannot be read may use any version that is defined outside all tiers. */
  #usersOfUnreadFiles(known: Pin): PinUser[] {
    const home = known.definition.file.name;
    if (known.user === home && !known.isUnused || this.#tree.tierOf(home) !== null) return [];
    // Only a call reaches a module. Where there is text, `#findCallers` looks for the calls in it.
    const isInModule = known.isChild && folderOf(home) === folderOf(known.file);
    const isTerragrunt = (path: string) => fileKind(nameOf(path)) === "terragrunt";
    return this.#unread.filter(({ path, text }) =>
      text === undefined || !isInModule && isTerragrunt(path) === isTerragrunt(known.user)
    ).flatMap(({ users }) => users);
  }

  /**
   * Finds, for each module's folder, the tiers that may call it unseen: with a source that is partly
   * unknown, or from a file that cannot be read. The known end of the source has to fit the folder.
   */
  #findCallers(): Map<string, PinUser[]> {
    const { pins, folders, engine } = this.#tree;
    const unresolved = pins
      .filter((pin) => pin.kind === "module" && pin.tier !== null && isUnresolved(pin))
      .map(({ resolvedSource, user, tier }) => ({ source: resolvedSource, user, tier }));
    const unread = this.#unread.flatMap(({ text = "", users }) =>
      [...text.matchAll(LOCAL_PATH)]
        .flatMap(([quoted]) => users.map((user) => ({ source: quoted.slice(1, -1), ...user })))
    );
    const callers = new Map<string, PinUser[]>();
    for (const [source, same] of Map.groupBy([...unresolved, ...unread], (one) => one.source)) {
      const fits = pathPattern(source);
      const users = [...new Map(same.map(({ user, tier }) => [tier, { user, tier }])).values()];
      // The source may name folders above `-dir` too, which a path in the tree leaves out.
      for (const folder of fits ? folders.filter(({ realPath }) => fits.test(realPath)) : []) {
        for (const { path } of graphOf(folder, engine).nodes.flatMap((node) => node.folders)) {
          remember(callers, path, () => []).push(...users);
        }
      }
    }
    return callers;
  }
}

function unreadFilesOf(tree: Tree): UnreadFile[] {
  const { unreadFiles, connectedFolders, tierOf, loader, engine } = tree;
  // A file with no tier of its own has those of the roots that reach it.
  const homes = unreadFiles.filter((path) => tierOf(path) === null && fileKind(nameOf(path)))
    .map((path) => loader.at(folderOf(path)));
  const roots = homes.length > 0 ? [...new Set([...connectedFolders, ...homes])] : [];
  const reached = usersOfFiles(graphsAmong(roots, engine));
  return unreadFiles.map((path) => {
    const own = { user: path, tier: tierOf(path) };
    const all = own.tier === null ? [...reached.get(path)?.users.values() ?? []] : [own];
    const users = pinsThatCount(all.filter(({ tier }) => tier !== null), loader.settings);
    return { path, users, text: textWithCalls(loader.at(folderOf(path)), nameOf(path)) };
  });
}

function textWithCalls(folder: Folder, name: string): string | undefined {
  if (folder.listing.folderNames.includes(name)) return undefined;
  const names = folder.listing.fileNames.filter(fileKind);
  if (!fileKind(name) || !mayReachOthers({ folder, names })) return "";
  const { source } = folder.file(name).content;
  // JSON may escape a slash.
  return source instanceof Failure ? undefined : source.wholeText().replaceAll("\\/", "/");
}

function placeAndUser({ file, line, user, tier }: Pin): Partial<Pin> {
  return { file, line, user, tier };
}

/** What the folder behind a local source must end in. Undefined if no part of its path is known. */
function pathPattern(source: string): RegExp | undefined {
  const segments = source.replace(/\$\{[^}]*\}/g, "\0").split("/").filter((one) => one !== "");
  const named = segments.slice(segments.findLastIndex((one) => /^\.\.?$/.test(one)) + 1);
  if (named[0] === "\0" && named.length === segments.length) named.shift();
  if (/[:?]/.test(source.replace(/\$\{[^}]*\}/g, "")) || !source.includes("/")) return undefined;
  if (named.every((one) => one === "\0")) return undefined;
  const parts = named.map((one) => one.split("\0").map(RegExp.escape).join("[^/]*"));
  return new RegExp(`(^|/)${parts.join("/")}$`);
}
