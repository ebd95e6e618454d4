// What cannot be evaluated may still use a shared version. With `get_env("REF", local.ref)` in
// prd, raising `local.ref` for dev would raise prd too.
import { folderOf, nameOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { fileKind } from "../config/file_kind.ts";
import { graphOf } from "../config/root_graphs.ts";
import type { Literal } from "../hcl/value.ts";
import { isUnresolved } from "../pins/dependency.ts";
import type { PinUser } from "../pins/extractor.ts";
import { isMovable, type Pin } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";

const LOCAL_PATH = /"(?:\$\{[^"}]*\}\/|\.\.?\/)[^"\n]*"/g;

export class UnsureUsers {
  readonly #tree: Tree;
  /** The pins that are not known, by the files of the literals that they may use. */
  readonly #byFile: ReadonlyMap<string, { pin: Pin; literal: Literal }[]>;
  #callers?: Map<string, PinUser[]>;

  constructor(tree: Tree) {
    this.#tree = tree;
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
    const { version, value, definition, definition: { file, start, end } } = known;
    const unknown = (this.#byFile.get(file.name) ?? [])
      .filter(({ literal }) => literal.start < end && literal.end > start)
      .map(({ pin }) =>
        isUnresolved(pin)
          ? { ...known, ...placeAndUser(pin), ignored: pin.ignored }
          : { ...pin, version, value, definition }
      );
    const callers = (this.#callers ??= this.#findCallers()).get(folderOf(file.name)) ?? [];
    const users = [...this.#unreadFiles(known), ...callers];
    return [...unknown, ...users.map((user) => ({ ...known, ...user }))];
  }

  /** The unreadable files of tiers. Any of them may use a version that is defined outside all tiers. */
  #unreadFiles(known: Pin): PinUser[] {
    const { unreadFiles, tierOf } = this.#tree;
    const home = known.definition.file.name;
    // Only a call reaches a module, and `#findCallers` looks for those.
    const isInModule = known.isChild && folderOf(home) === folderOf(known.file);
    if (known.user === home && !known.isUnused || isInModule || tierOf(home) !== null) return [];
    const isTerragrunt = (path: string) => fileKind(nameOf(path)) === "terragrunt";
    return unreadFiles
      .filter((path) => tierOf(path) !== null && isTerragrunt(path) === isTerragrunt(known.user))
      .map((user) => ({ user, tier: tierOf(user) }));
  }

  /**
   * Finds, for each module's folder, the tiers that may call it unseen: with a source that is partly
   * unknown, or from a file that cannot be read. The known end of the source has to fit the folder.
   */
  #findCallers(): Map<string, PinUser[]> {
    const { pins, unreadFiles, tierOf, loader, folders, engine } = this.#tree;
    const unresolved = pins
      .filter((pin) => pin.kind === "module" && pin.tier !== null && isUnresolved(pin))
      .map(({ resolvedSource, user, tier }) => ({ source: resolvedSource, user, tier }));
    const unread = unreadFiles.filter((path) => tierOf(path) !== null && fileKind(nameOf(path)))
      .flatMap((user) => {
        const { source } = loader.at(folderOf(user)).file(nameOf(user));
        return [...source.text(0, source.bytes.length).matchAll(LOCAL_PATH)]
          .map(([text]) => ({ source: text.slice(1, -1), user, tier: tierOf(user) }));
      });
    const callers = new Map<string, PinUser[]>();
    for (const [source, same] of Map.groupBy([...unresolved, ...unread], (one) => one.source)) {
      const fits = pathPattern(source);
      const users = [...new Map(same.map(({ user, tier }) => [tier, { user, tier }])).values()];
      for (const folder of fits ? folders.filter(({ path }) => fits.test(path)) : []) {
        for (const { path } of graphOf(folder, engine).nodes.flatMap((node) => node.folders)) {
          remember(callers, path, () => []).push(...users);
        }
      }
    }
    return callers;
  }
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
