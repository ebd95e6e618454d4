// What `update` writes into a definition whose users want different versions.
import type { Diagnostic } from "../base/diagnostic.ts";
import { dependencyOf } from "../pins/dependency.ts";
import {
  constraintAfter,
  constraintOfPin,
  editStart,
  namesTag,
  newText,
  type Pin,
} from "../pins/pin.ts";
import { deniedVersionIn } from "../plan/avoid_denied.ts";
import { type Change, isChange, type Outcome } from "../plan/outcome.ts";
import type { Constraint } from "../version/constraint.ts";
import {
  compareCeilings,
  compareFloors,
  intersect,
  isEmpty,
  type Range,
} from "../version/range.ts";
import { widened, withRaisedFloor } from "../version/widen.ts";
import type { Option, User } from "./edit_group.ts";

/**
 * The texts to try for a shared definition, the best first. No user may get more than its own
 * target, so the definition moves only to the lowest wish. For a provider or core constraint in a
 * child module, a wider range is tried first, unless all its users want the same.
 */
export function compromises(
  users: readonly User<Outcome>[],
  selects: (pin: Pin) => boolean,
  explain: () => Diagnostic,
): Option<Outcome>[] {
  const wide = widenings(users, selects);
  const wishes = users.map(({ wish }) => wish);
  if (!wishes.every(isChange)) return wide;
  const lowest = lowestCommonChange(wishes);
  const outcomes = wishes.map((wish) => lowest && outcomeFromEdit(wish, lowest));
  if (!outcomes.every((one) => one !== undefined)) return wide;

  const given = outcomes.filter((_, at) => !users[at]!.isUnsure);
  const fallsShort = users.some(({ pin, wish, isUnsure }, at) =>
    !isUnsure && selects(pin) && outcomes[at]!.to !== wish?.to
  );
  const option = { given, shortfall: fallsShort ? explain() : undefined };
  const movesTogether = !fallsShort &&
    wishes.every(({ pin, to }) => selects(pin) && to === wishes[0]!.to);
  if (movesTogether) return [option, ...wide];
  return wide.length > 0 && excludesWantedVersion(given[0]!, wishes) ? wide : [...wide, option];
}

/** Whether a child's new constraint would refuse a version that a tier wants, and that it admits now. */
function excludesWantedVersion(change: Change, wishes: readonly Change[]): boolean {
  const present = constraintOfPin(change.pin) as Constraint;
  const overlap = (a: Range, b: Range) => !isEmpty(intersect([a, b]));
  return wishes.map(rangeOf)
    .some((wanted) => overlap(wanted, present.range) && !overlap(wanted, rangeOf(change)));
}

/** The texts that admit what every user of a child's constraint has now, and what it wants. */
function widenings(
  users: readonly User<Outcome>[],
  selects: (pin: Pin) => boolean,
): Option<Outcome>[] {
  const { pin: first } = users[0]!;
  const existing = first.kind === "module" ? undefined : constraintOfPin(first);
  const isAlike = ({ pin, isUnsure }: User) =>
    !isUnsure && pin.resolvedSource === first.resolvedSource && pin.version === first.version &&
    !pin.ignored && pin.definition.around?.join() === first.definition.around?.join();
  if (!existing || "rejected" in existing) return [];
  if (!users.some(({ pin }) => pin.isChild) || !users.every(isAlike)) return [];
  const wanted = users.map(({ pin, wish }) =>
    isChange(wish) && selects(pin) ? rangeOf(wish) : existing.range
  );
  const texts = new Set([withRaisedFloor(existing, wanted), widened(existing, wanted)]);
  // With a ceiling, the first text is the present one, which does not admit what is wanted.
  if (existing.range.ceiling && texts.size > 1) texts.delete(existing.text);
  return [...texts].filter((to) => newText(first, to) !== undefined).map((to) => ({
    isWidened: true,
    given: users.flatMap(({ wish }): Outcome[] => {
      if (!wish) return [];
      const { pin, entry, status } = wish;
      return to !== existing.text
        ? [{ pin, entry, status: "changed", to, isWidened: true }]
        : [status === "changed" ? { pin, entry, status: "current" } : wish];
    }),
  }));
}

/**
 * The lowest wish. If the users are of several dependencies, the lowest of each must be one text.
 */
function lowestCommonChange(wishes: readonly Change[]): Change | undefined {
  // Of two spellings of one version, the one that the policy names is known to exist.
  const namedFirst = wishes.toSorted((a, b) => Number(!a.entry.tag) - Number(!b.entry.tag));
  const distinct = new Map(
    namedFirst.map((wish) => [`${wish.pin.kind} ${wish.pin.resolvedSource} ${wish.to}`, wish]),
  );
  const lowest = [
    ...Map.groupBy(distinct.values(), ({ pin }) => `${pin.kind} ${dependencyOf(pin)}`).values(),
  ]
    .map((group) => group.find((one) => group.every((other) => isNoHigher(one, other))));
  const [first] = lowest;
  return first && lowest.every((one) => one && outcomeFromEdit(one, first)?.to === one.to)
    ? first
    : undefined;
}

function isNoHigher(a: Change, b: Change): boolean {
  const [one, other] = [rangeOf(a), rangeOf(b)];
  return compareFloors(one.floor, other.floor) <= 0 &&
    compareCeilings(one.ceiling, other.ceiling) <= 0;
}

function rangeOf({ pin, to }: Change): Range {
  return constraintAfter(pin, to)!.range;
}

/**
 * What a user gets if another user's edit is made. Undefined if that is no version that it may
 * have.
 */
function outcomeFromEdit(own: Change, chosen: Change): Change | undefined {
  const { value, definition: { file, start, end, vStart, around } } = own.pin;
  const [mine, theirs] = [vStart ?? start, editStart(chosen.pin, chosen.to)];
  const text = newText(chosen.pin, chosen.to)!;
  // One user's span may hold a `v` that another's leaves out.
  const lead = file.text(Math.min(mine, theirs), Math.max(mine, theirs));
  if (end !== chosen.pin.definition.end || mine > theirs && !text.startsWith(lead)) {
    return undefined;
  }
  const inner = mine > theirs ? text.slice(lead.length) : lead + text;
  const to = "tag" in value
    ? value.tag.prefix.slice(0, vStart === undefined ? undefined : -1) + inner
    : around?.join(inner) ?? inner;
  if (to === own.to) return own;
  if (!constraintAfter(own.pin, to) || deniedVersionIn(own.pin, to, own.deny ?? [])) {
    return undefined;
  }
  const given = { ...own, to, lowersCeiling: chosen.lowersCeiling };
  // If the entry's `tag` spells this version, no other spelling of it is known to exist.
  const isMisspelled = own.entry.tag && namesTag(own.pin) && isNoHigher(own, given);
  return isMisspelled ? undefined : given;
}
