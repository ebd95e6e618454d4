// The pins of a tree, in the groups and the order that reports show.
import { dependencyOf } from "../pins/dependency.ts";
import { floorOfPin, type Pin, versionOfPin } from "../pins/pin.ts";
import { type Kind, KINDS } from "../version/constraint.ts";
import { type Bound, compareFloors, NO_FLOOR } from "../version/range.ts";

/** The pins that share a source of releases. */
export interface Dependency<Item extends Pin = Pin> {
  readonly kind: Kind;
  readonly name: string;
  /** Highest version first. */
  readonly pins: readonly Item[];
}

/** Groups pins by dependency, ordered by kind and name. */
export function inventory<Item extends Pin>(pins: readonly Item[]): Dependency<Item>[] {
  return [...Map.groupBy(pins, (pin) => `${KINDS.indexOf(pin.kind)} ${dependencyOf(pin)}`)]
    .sort(([a], [b]) => a < b ? -1 : 1)
    .map(([key, group]) => ({
      kind: group[0]!.kind,
      name: key.slice(2),
      pins: highestFirst(group),
    }));
}

function highestFirst<Item extends Pin>(pins: readonly Item[]): Item[] {
  return [...Map.groupBy(pins, versionLabel).values()].sort((a, b) => {
    const [floorA, floorB] = [sortingBound(a[0]!), sortingBound(b[0]!)];
    return floorA && floorB ? compareFloors(floorB, floorA) : Number(!floorA) - Number(!floorB);
  }).flat();
}

/** A pin that has only a ceiling is sorted by that. */
function sortingBound(pin: Pin): Bound | undefined {
  const [floor, version] = [floorOfPin(pin), versionOfPin(pin)];
  return floor === NO_FLOOR && version ? { version, inclusive: true } : floor;
}

export function versionLabel({ version, value }: Pin): string {
  return version ?? (value.type === "expression" ? "(expression)" : "(none)");
}
