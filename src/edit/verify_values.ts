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
import { isChange, loaderWithEdits } from "../plan/outcome.ts";
import type { Changed, EditGroup, Editor, Proposal, Refusal } from "./edit_group.ts";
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
  readonly #indexes = new WeakMap<object, Map<string, unknown[]>>();
  readonly #byFile: ReadonlyMap<string, EditGroup<Item>[]>;
  #readers?: Readers<EditGroup<Item>>;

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
    const readers = this.#readers ??= new Readers(this.#tree, this.#groups);
    const refused = new Map<EditGroup, Refusal>();
    for (const reader of readers.of(groups)) {
      const causesOf = this.#causeFinder(reader, readers);
      for (const [key, difference] of this.#differences(reader, after())) {
        const refusals = "pin" in difference
          ? this.#blameForPin(difference, causesOf(key))
          : this.#blameForValue(difference, () => causesOf(key));
        for (const refusal of refusals) {
          if (!refused.has(refusal.group)) refused.set(refusal.group, refusal);
        }
      }
    }
    return [...refused.values()];
  }

  /** What a reader sees differently in `loader`, by key. It has all edits, or only those of `only`. */
  #differences(reader: Reader, loader: Loader, only?: EditGroup): Map<string, Difference> {
    const found = new Map<string, Difference>();
    const [old, now] = [reader.readIn(this.#tree.loader), reader.readIn(loader)];
    for (const [key, pin] of old.pins) {
      const [after, change] = [now.pins.get(key), this.#changeTo(pin, only)];
      const isSame = change ? !this.#editor.whyNotAsPlanned(change, after) : pin.isUnused ||
        after?.version === pin.version && after.resolvedSource === pin.resolvedSource;
      if (!isSame) found.set(key, { pin, after });
    }
    for (const [key, pin] of now.pins) {
      if (!old.pins.has(key) && !pin.isUnused) found.set(key, { pin });
    }
    for (const [key, value] of old.values) {
      const after = now.values.get(key);
      if (!after || !isSameValue(value.value, after.value)) found.set(key, { value, after });
    }
    for (const [key, value] of now.values) {
      if (!old.values.has(key) && !value.isVersion) found.set(key, { value });
    }
    return found;
  }

  #changeTo(pin: Pin, only?: EditGroup): Changed<Item> | undefined {
    const group = this.#byDefinition.get(definitionKey(pin));
    if (!group?.change || only && group !== only) return undefined;
    const place = pinKey(pin);
    if (!this.#byPlace(group.places, (one) => one).has(place)) return undefined;
    const own = this.#byPlace(group.given, (one) => one.pin).get(place)?.[0];
    return isChange(own) ? own : { ...group.change, pin };
  }

  /** Thousands of units may share one definition, so its users are not searched for each of them. */
  #byPlace<One>(items: readonly One[], pinOf: (one: One) => Pin): Map<string, One[]> {
    const index = () => Map.groupBy(items, (one) => pinKey(pinOf(one)));
    return items.length === 1
      ? index()
      : remember(this.#indexes, items, index) as Map<string, One[]>;
  }

  /** Gives a function that finds the edits behind a difference, by making each edit alone. */
  #causeFinder(
    reader: Reader,
    readers: Readers<EditGroup<Item>>,
  ): (key: string) => EditGroup<Item>[] {
    const tried = new Map<EditGroup, Map<string, Difference>>();
    const effectsOf = (group: EditGroup<Item>) =>
      remember(tried, group, () => this.#differences(reader, this.#loaderFor(group), group));
    return (key) => {
      const near = [...reader.files].flatMap((path) => this.#byFile.get(path) ?? []);
      const suspects = [near, readers.readableBy(reader)]
        .map((groups) => groups.filter(({ change }) => change));
      for (const groups of suspects) {
        const found = groups.filter((group) => effectsOf(group).has(key));
        if (found.length > 0) return found;
      }
      // No edit does it alone, so they do it together.
      return suspects.flat();
    };
  }

  #blameForPin(
    { pin, after }: Extract<Difference, { pin: Pin }>,
    causes: readonly EditGroup<Item>[],
  ): Refusal[] {
    const [own, change] = [this.#byDefinition.get(definitionKey(pin)), this.#changeTo(pin)];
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
    findCauses: () => EditGroup<Item>[],
  ): Refusal[] {
    const newUnknown = !unknownIn(value) && after && unknownIn(after.value);
    if (this.#allowsOtherValues && !isVersion && !newUnknown) return [];
    const sources = literalsIn(value).flatMap(({ file, start, end }) =>
      (this.#byFile.get(file.name) ?? []).filter(({ change, pin: { definition } }) =>
        change && definition.start < end && definition.end > start
      )
    );
    // A marker says that every reader of the literal is meant to follow it.
    const allowsIt = ({ users }: EditGroup) =>
      users.some(({ pin, isUnsure }) =>
        pin.construct === "marker" || isVersion && isUnsure && pin.file === place.file
      );
    const reader = `${name} at ${formatPlace(place)}`;
    return (sources.length > 0 ? [...new Set(sources)] : findCauses())
      .filter((group) => !allowsIt(group)).map((group) => ({
        group,
        why: newUnknown && this.#allowsOtherValues
          ? aboutPin(
            group.pin,
            "warning",
            "computed-version",
            `${this.#editor.consequence}: with the new value, ${newUnknown}`,
            "change both places by hand",
          )
          : this.#editor.explainSharing(group.pin, `${reader} reads it too`),
      }));
  }

  #loaderFor({ change }: EditGroup<Item>): Loader {
    return loaderWithEdits(this.#tree.loader, change ? [change] : [], this.#editor.editsFor);
  }
}

/** False for a literal `source` or `version` in a `.tf` file, which no expression can read. */
function mayHaveReaders({ users }: EditGroup): boolean {
  return users.some(({ pin: { isLiteral, file } }) =>
    !isLiteral || !file.endsWith(".tf") && fileKind(nameOf(file)) === "terragrunt"
  );
}
