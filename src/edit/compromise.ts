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
import { deniedIn } from "../plan/avoid_denied.ts";
import { changesIn, type Outcome } from "../plan/outcome.ts";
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
 * No user gets more than its own target, so a definition moves only to the lowest wish. A child's
 * provider or core constraint is widened before that, unless all its users move together.
 */
export function compromises(
  users: readonly User<Outcome>[],
  selects: (pin: Pin) => boolean,
  explain: () => Diagnostic,
): Option<Outcome>[] {
  const lowest = lowestWish(users, selects, explain);
  const wide = widenings(users, selects);
  if (!lowest) return wide;
  const movesTogether = !lowest.shortfall && users.every(({ pin, wish }) => {
    return selects(pin) && wish!.to === users[0]!.wish!.to;
  });
  if (movesTogether) return [lowest, ...wide];
  return wide.length > 0 && shutsOut(lowest, users) ? wide : [...wide, lowest];
}

/** Whether a child's new constraint would refuse a version that a tier wants, and that it admits now. */
function shutsOut({ given: [change] }: Option<Outcome>, users: readonly User<Outcome>[]): boolean {
  const present = constraintOfPin(change!.pin) as Constraint;
  const overlap = (a: Range, b: Range) => !isEmpty(intersect([a, b]));
  return users.map(({ wish }) => rangeOf(wish!))
    .some((wanted) => overlap(wanted, present.range) && !overlap(wanted, rangeOf(change!)));
}

function lowestWish(
  users: readonly User<Outcome>[],
  selects: (pin: Pin) => boolean,
  explain: () => Diagnostic,
): Option<Outcome> | undefined {
  const wishes = changesIn(users.flatMap(({ wish }) => wish ?? []));
  const chosen = wishes.length === users.length ? agreedChange(wishes) : undefined;
  const settled = chosen ? wishes.map((wish) => withText(wish, chosen)) : [];
  if (!chosen || !settled.every((one) => one !== undefined)) return undefined;
  const isSure = (_: unknown, at: number) => !users[at]!.isUnsure;
  const fallsShort = wishes.some((wish, at) =>
    isSure(wish, at) && selects(wish.pin) && settled[at]!.to !== wish.to
  );
  return { given: settled.filter(isSure), shortfall: fallsShort ? explain() : undefined };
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
    wish?.status === "changed" && selects(pin) ? rangeOf(wish) : existing.range
  );
  const texts = new Set([withRaisedFloor(existing, wanted), widened(existing, wanted)]);
  // The floor of a range with a ceiling stays, and so the first text would change nothing.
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

/** For each dependency the lowest wish, provided that those all write the same. */
function agreedChange(wishes: readonly Outcome[]): Outcome | undefined {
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
  return first && lowest.every((one) => one && withText(one, first)?.to === one.to)
    ? first
    : undefined;
}

function isNoHigher(a: Outcome, b: Outcome): boolean {
  const [one, other] = [rangeOf(a), rangeOf(b)];
  return compareFloors(one.floor, other.floor) <= 0 &&
    compareCeilings(one.ceiling, other.ceiling) <= 0;
}

function rangeOf({ pin, to }: Outcome): Range {
  return constraintAfter(pin, to!)!.range;
}

/** What a user gets from the edit of another. Undefined if that would not be a version for it. */
function withText(own: Outcome, chosen: Outcome): Outcome | undefined {
  const { value, definition: { file, start, end, vStart, around } } = own.pin;
  const [mine, theirs] = [vStart ?? start, editStart(chosen.pin, chosen.to!)];
  const text = newText(chosen.pin, chosen.to!)!;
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
  if (!constraintAfter(own.pin, to) || deniedIn(own.pin, to, own.deny ?? [])) return undefined;
  const given = { ...own, to, lowersCeiling: chosen.lowersCeiling };
  // The version that `tag` spells exists in no other spelling.
  const isMisspelled = own.entry.tag && namesTag(own.pin) && isNoHigher(own, given);
  return isMisspelled ? undefined : given;
}
