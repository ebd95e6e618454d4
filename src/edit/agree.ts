// A version that is written once may have several users. It changes only if they all agree.
import { sameBytes } from "../base/bytes.ts";
import type { Diagnostic } from "../base/diagnostic.ts";
import { applyEdits } from "../base/edit.ts";
import { isOutside } from "../base/path.ts";
import { definitionKey, type Pin } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import { isChange } from "../plan/outcome.ts";
import { EditGroup, type Editor, type Proposal, type User } from "./edit_group.ts";
import { UnsureUsers } from "./unsure_users.ts";

/**
 * Lists the users of each definition that a selected pin has, in the order of the tree. Users that
 * are not selected are listed too, as an edit would change them. If a selected user may want a
 * change, so are the unsure users, and those in the rest of the git checkout. Without `wishOf`,
 * every user may.
 */
export function usersByDefinition<Item extends Proposal = never>(
  tree: Tree,
  selects: (pin: Pin) => boolean,
  wishOf?: (pin: Pin) => Item | undefined,
): User<Item>[][] {
  const fileOf = ({ definition }: Pin) => definition.file.name;
  const shared = new Set(
    tree.pins.filter((pin) => !pin.isDirect || pin.isUnused || isLinked(pin)).map(fileOf),
  );
  const byFile = Map.groupBy(tree.pins.filter((pin) => shared.has(fileOf(pin))), fileOf);
  const definitions: Pin[][] = [];
  for (const pin of tree.pins) {
    if (!selects(pin)) continue;
    if (!shared.has(fileOf(pin))) {
      definitions.push([pin]);
      continue;
    }
    for (const pins of byDefinition(byFile.get(fileOf(pin)) ?? [])) {
      if (pins.some(selects)) definitions.push(pins);
    }
    byFile.delete(fileOf(pin));
  }
  let others: { outside: Map<string, Pin[]>; unsure: UnsureUsers } | undefined;
  const findOthers = (whole = tree.withCheckout()) => ({
    outside: Map.groupBy(
      whole === tree ? [] : whole.pins.filter(({ user }) => isOutside(user)),
      definitionKey,
    ),
    unsure: new UnsureUsers(whole),
  });
  const userOf = (pin: Pin, isUnsure = false): User<Item> => (
    { pin, wish: wishOf?.(pin), isUnsure }
  );
  const mayMove = ({ pin, wish }: User<Item>) => (!wishOf || isChange(wish)) && selects(pin);
  return definitions.map((pins) => {
    const own = pins.map((pin) => userOf(pin));
    const moving = own.find(mayMove)?.pin;
    if (!moving) return withoutUnused(own);
    const { outside, unsure } = others ??= findOthers();
    for (const pin of outside.size > 0 && outside.get(definitionKey(moving)) || []) {
      if (!pins.some(isSameUse(pin))) own.push(userOf(pin));
    }
    const sure = withoutUnused(own);
    const more = unsure.of(moving);
    return more.length === 0 ? sure : sure.concat(
      more.filter((one) => !sure.some(({ pin }) => hasSameTarget(one, pin)))
        .map((pin) => userOf(pin, true)),
    );
  });
}

/** Groups the pins of one file by the text that an edit would replace. */
function byDefinition(pins: readonly Pin[]): Pin[][] {
  const groups: Pin[][] = [];
  let end = -1;
  for (const pin of pins.toSorted((a, b) => a.definition.start - b.definition.start)) {
    const { definition } = pin;
    if (definition.start >= end) groups.push([]);
    groups.at(-1)!.push(pin);
    end = Math.max(end, definition.end, definition.start + 1);
  }
  return groups;
}

/** Leaves out the pins in files that no unit includes, unless there are no others. */
function withoutUnused<One extends User>(users: One[]): One[] {
  return users.length > 1 && users.some(({ pin }) => !pin.isUnused)
    ? users.filter(({ pin }) => !pin.isUnused)
    : users;
}

function isSameUse(a: Pin): (b: Pin) => boolean {
  return (b) => a.user === b.user && a.tier === b.tier && a.file === b.file && a.line === b.line;
}

function hasSameTarget(a: Pin, b: Pin): boolean {
  return a.tier === b.tier && a.resolvedSource === b.resolvedSource && a.source === b.source &&
    a.ignored === b.ignored;
}

/** Makes the group for a definition, with the texts that its users can agree on. */
export function agree<Item extends Proposal>(
  users: readonly User<Item>[],
  editor: Editor<Item>,
): EditGroup<Item> {
  const hasLinks = isSharedByLinks(users);
  // With no tier and no rule, a linked file's own path is only where it is stored.
  const voters = hasLinks
    ? users.filter(({ pin, wish }) => wish || pin.tier !== null || isLinked(pin))
    : users;
  const disagreement = () => hasLinks ? linkConflict(voters) : editor.explainDisagreement(users);
  const first = users[0]!;
  // Most definitions have one user, who has no one to agree with.
  if (users.length === 1 && !first.pin.isChild && !first.isUnsure && isChange(first.wish)) {
    return new EditGroup(users, [{ given: [first.wish] }], disagreement);
  }
  const mayCompromise = !hasLinks && (users.length > 1 || first.pin.isChild);
  const options = mayCompromise && editor.compromises?.(users) ||
    (wantTheSame(voters, editor) ? [{ given: wishesOf(voters) }] : []);
  return new EditGroup(users, options, disagreement);
}

/** What the users that surely have the definition want. */
export function wishesOf<Item extends Proposal>(users: readonly User<Item>[]): Item[] {
  const hasSureWish = ({ wish, isUnsure }: User) => wish !== undefined && !isUnsure;
  return (users.every(hasSureWish) ? users : users.filter(hasSureWish)).map(({ wish }) => wish!);
}

/** Whether every user wants a change, and all those changes give the same bytes. */
function wantTheSame<Item extends Proposal>(
  users: readonly User<Item>[],
  editor: Pick<Editor<Item>, "editsFor">,
): boolean {
  const changes = users.map(({ wish }) => wish);
  if (!changes.every(isChange)) return false;
  if (users.length === 1) return true;
  const { bytes } = users[0]!.pin.definition.file;
  const all = changes.map(editor.editsFor);
  const [first, ...others] = [...new Map(all.map((one) => [JSON.stringify(one), one])).values()];
  return others.every((one) => sameBytes(applyEdits(bytes, one), applyEdits(bytes, first!)));
}

/** Whether the version is written in a file other than the one at the pin's own path. */
function isLinked({ file, definition }: Pin): boolean {
  return file !== definition.file.name;
}

/** Whether a definition has several users only because links lead to its file. */
export function isSharedByLinks(users: readonly User[]): boolean {
  return users.some(({ pin }) => isLinked(pin)) && users.every(({ pin }) => pin.isDirect);
}

function linkConflict(users: readonly User[]): Diagnostic {
  const wanted = ({ wish }: User) => isChange(wish) ? wish.to : undefined;
  const moving = users.find(wanted)!;
  const other = users.find((one) => wanted(one) !== wanted(moving)) ?? users.at(-1)!;
  const describe = (user: User): string =>
    `${user.pin.file} (${user.pin.tier ?? "no tier"}) wants ${wanted(user) ?? "no change"}`;
  return {
    severity: "error",
    code: "link-conflict",
    message: "the file is shared through a link, so it was not changed: " +
      `${describe(moving)}, but ${describe(other)}`,
    file: moving.pin.file,
    line: moving.pin.line,
    fix: "give each tier its own file, or the same target",
  };
}
