// Gives each value, known or not, a number. Two values with the same number are surely equal.
import { remember } from "../base/remember.ts";
import { is, sortedEntries, type Text, type Unknown, type Value } from "./value.ts";

/** A resource instance that a value is made from. Without `attribute`, all of it may count. */
export interface ResourceRead {
  readonly address: string;
  readonly attribute?: string;
}

const MAX_DEPTH = 600;
const MAX_TERMS = 2_000_000;
const NO_READS: ReadonlySet<ResourceRead> = new Set();

/** A list and a tuple with equal items get one number, and so do a map and an object. */
export class Terms {
  /** Set once a value was too deep or too large. Such a value equals no other. */
  isPastLimit = false;
  readonly #byKey = new Map<string, number>();
  readonly #byValue = new Map<object, number>();
  readonly #reads: ReadonlySet<ResourceRead>[] = [];
  #depth = 0;

  idOf(value: Value): number {
    if (value === null || typeof value === "boolean") return this.#intern(String(value));
    if (value.type === "number") return this.#intern(`#${value.value}`);
    if (value.type === "text" && value.pieces.every(({ unknown }) => !unknown)) {
      return this.#intern(`"${value.text}`);
    }
    const identity = value.type === "unknown" ? value.identity : value;
    let id = this.#byValue.get(identity);
    if (id !== undefined) return id;
    if (this.isPastLimit || this.#depth === MAX_DEPTH || this.#byValue.size > MAX_TERMS) {
      this.isPastLimit = true;
      return this.#add(NO_READS);
    }
    this.#depth++;
    id = this.#compound(value);
    this.#depth--;
    this.#byValue.set(identity, id);
    return id;
  }

  areEqual(a: Value, b: Value): boolean {
    return a === b || this.idOf(a) === this.idOf(b);
  }

  readsOf(value: Value): ReadonlySet<ResourceRead> {
    return this.#reads[this.idOf(value)]!;
  }

  #compound(value: Exclude<Value, null | boolean | { type: "number" }>): number {
    if (is(value, "tuple")) return this.#made(value.isSet ? "set" : "[", value.items);
    if (is(value, "text")) return this.#template(value);
    if (is(value, "unknown")) return this.#formula(value);
    const entries = sortedEntries(value);
    return this.#made(JSON.stringify(entries.map(([key]) => key)), entries.map(([, one]) => one));
  }

  #template({ pieces }: Text): number {
    const between = [""];
    for (const { text, unknown } of pieces) {
      if (unknown) between.push("");
      else between[between.length - 1] += text;
    }
    return this.#made(`$${JSON.stringify(between)}`, pieces.flatMap((one) => one.unknown ?? []));
  }

  #formula({ formula }: Unknown): number {
    if (!formula) return this.#add(NO_READS);
    const { operation, operands, resource } = formula;
    if (!resource) return this.#made(`(${operation}`, operands);
    const read = readOf(resource.name, operands);
    const key = `@${JSON.stringify(read)}`;
    return remember(this.#byKey, key, () => this.#add(new Set([read])));
  }

  #made(operation: string, parts: readonly Value[]): number {
    const ids = parts.map((one) => this.idOf(one));
    return remember(this.#byKey, `${operation}\0${ids}`, () => {
      const some = ids.map((id) => this.#reads[id]!).filter(({ size }) => size > 0);
      return this.#add(
        some.length <= 1 ? some[0] ?? NO_READS : new Set(some.flatMap((one) => [...one])),
      );
    });
  }

  #intern(key: string): number {
    let id = this.#byKey.get(key);
    if (id === undefined) this.#byKey.set(key, id = this.#add(NO_READS));
    return id;
  }

  #add(reads: ReadonlySet<ResourceRead>): number {
    return this.#reads.push(reads) - 1;
  }
}

/** The instance or attribute that a value is, if it is one. */
export function resourceRead({ formula }: Unknown): ResourceRead | undefined {
  return formula?.resource && readOf(formula.resource.name, formula.operands);
}

function readOf(address: string, [attribute]: readonly Value[]): ResourceRead {
  return { address, attribute: is(attribute, "text") ? attribute.text : undefined };
}
