// A version that is written once may have several users. No user gets more than its own target.
import type { Diagnostic } from "../base/diagnostic.ts";
import { dependencyOf } from "../pins/dependency.ts";
import {
  constraintAfter,
  definedAt,
  describePin,
  editStart,
  namesTag,
  newText,
  type Pin,
  pinKey,
} from "../pins/pin.ts";
import { compareCeilings, compareFloors, type Range } from "../version/range.ts";
import { deniedIn } from "./avoid_denied.ts";
import { changesIn, type Outcome, skipped } from "./outcome.ts";

/** A pin, and what the policy would do to it if it were the only user of its definition. */
export interface User {
  readonly pin: Pin;
  readonly outcome?: Outcome;
  /** It may use the definition, or not. It can hold the others back, and gets no outcome. */
  readonly isUnsure?: boolean;
}

const MOST_NAMED = 4;

/** Groups the users of one file by the text that an edit would replace. */
export function byDefinition(users: readonly User[]): User[][] {
  const groups: User[][] = [];
  let end = -1;
  for (const user of users.toSorted((a, b) => a.pin.definition.start - b.pin.definition.start)) {
    const { definition } = user.pin;
    if (definition.start >= end) groups.push([]);
    groups.at(-1)!.push(user);
    end = Math.max(end, definition.end, definition.start + 1);
  }
  return groups;
}

/**
 * The outcomes for the selected users of one definition: one for each place that uses it. `unsure`
 * are those that may use it.
 */
export function settleDefinition(
  all: readonly User[],
  unsure: readonly User[],
  selects: (pin: Pin) => boolean,
): Outcome[] {
  // A file that no unit includes has no say beside those that use the version.
  const users = all.some(({ pin }) => !pin.isUnused) ? all.filter(({ pin }) => !pin.isUnused) : all;
  const wishesOf = (some: readonly User[]) => changesIn(some.flatMap((one) => one.outcome ?? []));
  const wishes = wishesOf(users);
  const allWishes = [...wishes, ...wishesOf(unsure)];
  const allWantToMove = allWishes.length === users.length + unsure.length;
  const isWanted = wishes.some(({ pin }) => selects(pin));
  const chosen = isWanted && allWantToMove ? agreedChange(allWishes) : undefined;
  const settled = chosen ? allWishes.map((wish) => withText(wish, chosen)) : [];
  const moves = chosen !== undefined && settled.every(Boolean);
  const heldBack = wishes.filter((wish, at) =>
    selects(wish.pin) && !(moves && settled[at]!.to === wish.to)
  );
  const why = heldBack.length > 0 ? sharedFinding([...users, ...unsure], heldBack) : undefined;
  const outcomes = moves
    ? wishes.map((_, at) => ({ ...settled[at]!, why }))
    : users.flatMap(({ pin, outcome }) => selects(pin) && outcome || [])
      .map((outcome) => outcome.status === "changed" ? skipped(outcome, why!) : outcome);
  const byPlace = Map.groupBy(outcomes, ({ pin, status }) => `${status} ${pinKey(pin)}`);
  return [...byPlace.values()].map((same) => ({
    ...same.find(({ pin }) => selects(pin)) ?? same[0]!,
    users: same.map(({ pin }) => pin),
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

function sharedFinding(users: readonly User[], heldBack: readonly Outcome[]): Diagnostic {
  const dependencies = new Set(users.map(({ pin }) => dependencyOf(pin)));
  const describe = ({ pin, outcome, isUnsure }: User): string => {
    const wish = outcome?.status === "changed"
      ? `wants ${outcome.to}`
      : outcome?.entry.target && !pin.ignored
      ? `stays at ${pin.version}`
      : "has no target";
    const dependency = dependencies.size > 1 ? `${dependencyOf(pin)} in ` : "";
    return `${dependency}${pin.tier ?? "no tier"} ${isUnsure ? "may use it, and " : ""}${wish}`;
  };
  const groups = [...Map.groupBy(users, describe)];
  const named = groups.slice(0, MOST_NAMED * 2).map(([text, same]) => {
    const files = [...new Set(same.map(({ pin }) => pin.user))];
    const more = files.length > MOST_NAMED ? [`${files.length - MOST_NAMED} more`] : [];
    return `${text} (${[...files.slice(0, MOST_NAMED), ...more].join(", ")})`;
  });
  return {
    severity: "warning",
    code: "shared-definition",
    message: `this version is shared, which holds back ${describePin(heldBack[0]!.pin)}: ` +
      [...named, ...groups.length > named.length ? ["and others"] : []].join("; "),
    ...definedAt(heldBack[0]!.pin),
    fix: dependencies.size > 1
      ? "give each dependency a local or variable of its own"
      : "define the version once for each tier, such as in each tier's env.hcl or var file",
  };
}
