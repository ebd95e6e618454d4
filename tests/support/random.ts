/** A small seeded generator, so that a failure can be repeated from its seed. */
export class Random {
  #state: number;

  constructor(seed: number) {
    this.#state = Math.imul(seed + 1, 0x9e3779b1) >>> 0;
  }

  below(limit: number): number {
    this.#state = (Math.imul(this.#state, 1664525) + 1013904223) >>> 0;
    return Math.floor(this.#state / 2 ** 32 * limit);
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)]!;
  }

  some<Item>(most: number, make: (index: number) => Item): Item[] {
    return Array.from({ length: this.below(most + 1) }, (_, index) => make(index));
  }
}

const SHARE = Number(Deno.env.get("HCLSEMVER_TEST_SHARE") ?? 1);

/** A number of generated cases, or a bound on what they find. `test:pure` runs a share of them. */
export function scaled(count: number): number {
  return Math.ceil(count * SHARE);
}
