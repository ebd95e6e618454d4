import { dependencyOf } from "../pins/dependency.ts";
import { floorOfPin, type Pin } from "../pins/pin.ts";
import type { Kind } from "../version/constraint.ts";
import { compareFloors } from "../version/range.ts";

export interface PlacedPin {
  readonly pin: Pin;
  readonly tier: string | null;
}

/** The pins that share a source of releases. */
export interface Dependency<Item extends PlacedPin = PlacedPin> {
  readonly kind: Kind;
  readonly name: string;
  /** Highest version first. */
  readonly pins: readonly Item[];
}

export const KINDS: readonly Kind[] = ["module", "provider", "core"];

/** Groups pins by dependency, ordered by kind and name. */
export function inventory<Item extends PlacedPin>(pins: readonly Item[]): Dependency<Item>[] {
  return [...Map.groupBy(pins, ({ pin }) => `${KINDS.indexOf(pin.kind)} ${dependencyOf(pin)}`)]
    .sort(([a], [b]) => a < b ? -1 : 1)
    .map(([key, group]) => ({
      kind: group[0]!.pin.kind,
      name: key.slice(2),
      pins: highestFirst(group),
    }));
}

function highestFirst<Item extends PlacedPin>(pins: readonly Item[]): Item[] {
  return [...Map.groupBy(pins, ({ pin }) => versionLabel(pin)).values()].sort((a, b) => {
    const [floorA, floorB] = [floorOfPin(a[0]!.pin), floorOfPin(b[0]!.pin)];
    return floorA && floorB ? compareFloors(floorB, floorA) : Number(!floorA) - Number(!floorB);
  }).flat();
}

export function versionLabel({ version, slot }: Pin): string {
  return version ?? (slot.type === "expression" ? "(expression)" : "(none)");
}
