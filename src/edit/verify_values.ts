// A literal may be read in ways that no pin shows: as a tag, an input, a key or a part of another
// version. So each root that may read an edited file is evaluated before and after, and compared.
import { formatPlace } from "../base/diagnostic.ts";
import { nameOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { fileKind } from "../config/file_kind.ts";
import type { Loader } from "../config/loader.ts";
import type { UsedValue } from "../config/used_values.ts";
import { isSameValue, literalsIn } from "../hcl/flow.ts";
import { unknownIn } from "../hcl/value.ts";
import { aboutPin, definitionKey, describePin, type Pin, pinKey } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import { editedFiles, loaderWith } from "../plan/outcome.ts";
import type { EditGroup, Editor, Proposal, Refusal } from "./edit_group.ts";
import { type Reader, Readers } from "./readers.ts";

/** Something that is not the same after the edits, and should be. */
type Difference =
  | { readonly pin: Pin; readonly after?: Pin }
  | { readonly value: UsedValue; readonly after?: UsedValue };

export class ValueVerifier<Item extends Proposal> {
  readonly #tree: Tree;
  readonly #editor: Editor<Item>;
  readonly #allowsOtherValues: boolean;
  readonly #groups: readonly EditGroup<Item>[];
  readonly #byDefinition: ReadonlyMap<string, EditGroup<Item>>;
  readonly #byFile: ReadonlyMap<string, EditGroup<Item>[]>;
  #readers?: Readers;

  /** With `allowsOtherValues`, only versions and what Terraform would reject are compared. */
  constructor(
    tree: Tree,
    groups: readonly EditGroup<Item>[],
    editor: Editor<Item>,
    allowsOtherValues: boolean,
  ) {
    this.#tree = tree;
    this.#editor = editor;
    this.#allowsOtherValues = allowsOtherValues;
    this.#groups = groups.filter(mayHaveReaders);
    this.#byDefinition = new Map(
      (this.#groups.length > 0 ? groups : []).map((group) => [definitionKey(group.pin), group]),
    );
    this.#byFile = Map.groupBy(this.#groups, ({ pin }) => pin.definition.file.name);
  }

  /** Looks at the roots that may read one of `changed`. `after` gives the tree with all the edits. */
  refusals(changed: ReadonlySet<EditGroup>, after: () => Loader): Refusal[] {
    const groups = this.#groups.filter((group) => changed.has(group));
    if (!this.#groups.some(({ change }) => change) || groups.length === 0) return [];
    this.#readers ??= new Readers(this.#tree, this.#groups);
    const refused = new Map<EditGroup, Refusal>();
    for (const reader of this.#readers.of(groups)) {
      const alone = new Map<EditGroup, Map<string, Difference>>();
      for (const [key, difference] of this.#differences(reader, after())) {
        for (const refusal of this.#blame(difference, reader, key, alone)) {
          if (!refused.has(refusal.group)) refused.set(refusal.group, refusal);
        }
      }
    }
    return [...refused.values()];
  }

  /** `only` is the one group whose edit is in `loader`, if it does not have them all. */
  #differences(reader: Reader, loader: Loader, only?: EditGroup): Map<string, Difference> {
    const found = new Map<string, Difference>();
    const [old, now] = [this.#tree.loader, loader].map((one) => reader.readIn(one));
    for (const [key, pin] of old!.pins) {
      const [after, change] = [now!.pins.get(key), this.#changeTo(pin, only)];
      const isSame = change ? !this.#editor.whyNotAsPlanned(change, after) : pin.isUnused ||
        after?.version === pin.version && after.resolvedSource === pin.resolvedSource;
      if (!isSame) found.set(key, { pin, after });
    }
    for (const [key, pin] of now!.pins) {
      if (!old!.pins.has(key) && !pin.isUnused) found.set(key, { pin });
    }
    for (const [key, value] of old!.values) {
      const after = now!.values.get(key);
      if (!after || !isSameValue(value.value, after.value)) found.set(key, { value, after });
    }
    for (const [key, value] of now!.values) {
      if (!old!.values.has(key) && !value.isVersion) found.set(key, { value });
    }
    return found;
  }

  #changeTo(pin: Pin, only?: EditGroup): Item | undefined {
    const group = this.#byDefinition.get(definitionKey(pin));
    if (!group?.change || only && group !== only) return undefined;
    const place = pinKey(pin);
    if (!group.places.some((one) => pinKey(one) === place)) return undefined;
    const own = group.option!.given.find((one) => pinKey(one.pin) === place);
    return own ?? { ...group.change, pin };
  }

  #blame(
    difference: Difference,
    reader: Reader,
    key: string,
    alone: Map<EditGroup, Map<string, Difference>>,
  ): Refusal[] {
    const causesIt = (group: EditGroup<Item>) =>
      remember(alone, group, () => this.#differences(reader, this.#loaderFor(group), group)).has(
        key,
      );
    const byTrial = (): EditGroup<Item>[] => {
      const near = [...reader.files].flatMap((path) => this.#byFile.get(path) ?? []);
      for (const some of [near, this.#readers!.readableBy(reader)]) {
        const found = (some as EditGroup<Item>[]).filter((one) => one.change && causesIt(one));
        if (found.length > 0) return found;
      }
      // No edit does it alone, so they do it together.
      return [...near, ...this.#readers!.readableBy(reader) as EditGroup<Item>[]]
        .filter(({ change }) => change);
    };
    return "pin" in difference
      ? this.#blameForPin(difference, byTrial)
      : this.#blameForValue(difference, byTrial);
  }

  #blameForPin(
    { pin, after }: Extract<Difference, { pin: Pin }>,
    byTrial: () => EditGroup<Item>[],
  ): Refusal[] {
    const [own, change] = [this.#byDefinition.get(definitionKey(pin)), this.#changeTo(pin)];
    const causes = byTrial();
    if (own && change && causes.includes(own)) {
      return [{ group: own, why: this.#editor.whyNotAsPlanned(change, after), dependsOn: causes }];
    }
    const effect = `${describePin(pin)} at ${formatPlace(pin)} (${pin.tier ?? "no tier"})`;
    return causes.map((group) => ({
      group,
      why: this.#editor.explainSharing(group.pin, `changing it would also change ${effect}`),
    }));
  }

  #blameForValue(
    { value: { value, name, place, isVersion }, after }: Extract<Difference, { value: UsedValue }>,
    byTrial: () => EditGroup<Item>[],
  ): Refusal[] {
    const lost = !unknownIn(value) && after && unknownIn(after.value);
    if (this.#allowsOtherValues && !isVersion && !lost) return [];
    const flowing = literalsIn(value).flatMap(({ file, start, end }) =>
      (this.#byFile.get(file.name) ?? []).filter(({ change, pin: { definition } }) =>
        change && definition.start < end && definition.end > start
      )
    );
    // A marker says that every reader of the literal is meant to follow it.
    const hasAgreed = ({ users }: EditGroup) =>
      users.some(({ pin, isUnsure }) =>
        pin.construct === "marker" || isVersion && isUnsure && pin.file === place.file
      );
    const reader = `${name} at ${formatPlace(place)}`;
    return (flowing.length > 0 ? [...new Set(flowing)] : byTrial())
      .filter((group) => !hasAgreed(group)).map((group) => ({
        group,
        why: lost && this.#allowsOtherValues
          ? aboutPin(
            group.pin,
            "warning",
            "computed-version",
            `${this.#editor.lead}: with the new value, ${lost}`,
            "change both places by hand",
          )
          : this.#editor.explainSharing(group.pin, `${reader} reads it too`),
      }));
  }

  #loaderFor({ change }: EditGroup<Item>): Loader {
    return loaderWith(this.#tree.loader, editedFiles([change!], this.#editor.editsFor));
  }
}

/** No expression can read a literal `source` or `version` in a file of Terraform's own. */
function mayHaveReaders({ users }: EditGroup): boolean {
  return users.some(({ pin }) => !pin.isLiteral || fileKind(nameOf(pin.file)) === "terragrunt");
}
