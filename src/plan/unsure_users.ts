// What cannot be evaluated may still use a shared version. With `get_env("REF", local.ref)` in
// prd, raising `local.ref` for dev would raise prd too.
import { nameOf } from "../base/path.ts";
import type { SourceFile } from "../base/source_file.ts";
import { fileKind } from "../config/file_kind.ts";
import type { Literal } from "../hcl/value.ts";
import { isUnresolved } from "../pins/dependency.ts";
import { isMovable, type Pin } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";

export class UnsureUsers {
  readonly #tree: Tree;
  /** The pins that are not known, by the files of the literals that they may use. */
  readonly #byFile: ReadonlyMap<SourceFile, { pin: Pin; literal: Literal }[]>;

  constructor(tree: Tree) {
    this.#tree = tree;
    const uses = tree.pins.flatMap((pin) =>
      pin.value.type === "expression" && !pin.isUnused
        ? (pin.value.mayUse ?? []).map((literal) => ({ pin, literal }))
        : []
    );
    this.#byFile = Map.groupBy(uses, ({ literal }) => literal.file);
  }

  mayRead(file: SourceFile): boolean {
    return this.#byFile.has(file);
  }

  /** Those who may share the definition of a pin, each as it would be if it did. */
  of(known: Pin): Pin[] {
    if (!isMovable(known) || known.definition.form === "computed") return [];
    const { version, value, definition, definition: { file, start, end } } = known;
    const unknown = (this.#byFile.get(file) ?? [])
      .filter(({ literal }) => literal.start < end && literal.end > start)
      .map(({ pin }) =>
        isUnresolved(pin)
          ? { ...known, user: pin.user, tier: pin.tier, ignored: pin.ignored }
          : { ...pin, version, value, definition }
      );
    return [...unknown, ...this.#unreadFiles(known)];
  }

  /** A tier's file that cannot be read may use any version that tiers share. */
  #unreadFiles(known: Pin): Pin[] {
    const { unreadFiles, tierOf } = this.#tree;
    const home = known.definition.file.name;
    if (known.user === home && !known.isUnused || tierOf(home) !== null) return [];
    const isTerragrunt = (path: string) => fileKind(nameOf(path)) === "terragrunt";
    return unreadFiles
      .filter((path) => tierOf(path) !== null && isTerragrunt(path) === isTerragrunt(known.user))
      .map((user) => ({ ...known, user, tier: tierOf(user) }));
  }
}
