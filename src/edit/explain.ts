// The warnings for edits that are held back. Each is short, however many roots share it.
import { type Diagnostic, type FileLine, formatPlace } from "../base/diagnostic.ts";
import { dependencyOf } from "../pins/dependency.ts";
import { definedAt, describePin, type Pin } from "../pins/pin.ts";
import { isChange } from "../plan/outcome.ts";
import type { EditGroup, User } from "./edit_group.ts";

const MAX_WISHES = 3;
const MAX_TIERS = 3;
const MAX_PATH_LENGTH = 48;

export const FIX_FOR_READERS = "give each of them a local or variable of its own";

/** The end of a fix, which offers `-as` as the other way to move one tier. */
export function orRunAs(tier: string | null): string {
  return `or let each tier's pipeline run "hclsemver update -as ${tier ?? "TIER"}"`;
}

/** The warning at a definition. `cause` says who else uses it. */
export function sharedFinding(pin: Pin, cause: string, fix: string): Diagnostic {
  return {
    severity: "warning",
    code: "shared-definition",
    message: `${describePin(pin)} is held back: ${cause}`,
    ...definedAt(pin),
    fix,
    subject: pin.name,
  };
}

/** The warning of `update` for users that disagree: "dev wants 2.0.0; prd stays at 1.4.0". */
export function explainWishes(users: readonly User[], selects: (pin: Pin) => boolean): Diagnostic {
  const hasSeveral = new Set(users.map(({ pin }) => dependencyOf(pin))).size > 1;
  const wishOf = ({ pin, wish, isUnsure }: User, count = 1): string => {
    const s = count === 1 ? "s" : "";
    const text = isChange(wish)
      ? `want${s} ${wish.to}`
      : wish?.entry?.target && !pin.ignored
      ? `stay${s} at ${pin.version}`
      : `${s ? "has" : "have"} no target`;
    return isUnsure ? `may use it, and ${text}` : text;
  };
  const dependencyLabel = ({ pin }: User) => hasSeveral ? `${dependencyOf(pin)} in ` : "";
  const groups = [...Map.groupBy(users, (user) => dependencyLabel(user) + wishOf(user)).values()];
  // Those that stay are the cause, so one of them is always named.
  const staying = groups.find(([first]) => !isChange(first?.wish));
  const listed = groups.slice(0, MAX_WISHES);
  if (staying && !listed.includes(staying)) listed[MAX_WISHES - 1] = staying;
  const named = listed.map((same) => {
    const tiers = [...new Set(same.map(({ pin }) => pin.tier ?? "no tier"))];
    const who = tiers.length > MAX_TIERS
      ? firstAndCount(tiers)
      : tiers.join(", ").replace(/, (?!.*, )/, " and ");
    const files = firstAndCount([...new Set(same.map(({ pin }) => shortPath(pin.user)))]);
    const hasFiles = groups.length < MAX_WISHES || same === (staying ?? listed.at(-1));
    return `${dependencyLabel(same[0]!)}${who} ${wishOf(same[0]!, tiers.length)}${
      hasFiles ? ` (${files})` : ""
    }`;
  });
  if (groups.length > listed.length) named.push("and others");
  const { pin } = users.find(({ pin, wish }) => isChange(wish) && selects(pin)) ??
    users[0]!;
  return sharedFinding(
    pin,
    named.join("; "),
    hasSeveral
      ? "give each dependency a local or variable of its own"
      : `define the version once for each tier, ${orRunAs(pin.tier)}`,
  );
}

/**
 * Why a child's constraint is not widened: nothing would keep the tier of `root` at its version.
 */
export function explainUnheldTier(group: EditGroup, tier: string | null, root: string): Diagnostic {
  const { pin } = group;
  const holder = pin.kind === "core" ? "version file" : "lock file";
  const wish = group.wishFor(pin.tier);
  return sharedFinding(
    pin,
    `${pin.tier ?? "no tier"} wants ${wish?.to}; ${tier ?? "no tier"} would get it too ` +
      `(${shortPath(root || ".")})`,
    `give that root its own upper bound or a ${holder}, ${orRunAs(pin.tier)}`,
  );
}

/** Why a child's exact pre-release is not widened. `root` is the folder of a root that needs it. */
export function explainLostPrerelease(
  { pin }: EditGroup,
  tier: string | null,
  root: string,
): Diagnostic {
  return sharedFinding(
    pin,
    `${tier ?? "no tier"} has the pre-release ${pin.version}, which Terraform does not select ` +
      `from a range (${shortPath(root || ".")})`,
    `pin that version in the root too, ${orRunAs(pin.tier)}`,
  );
}

/** Adds the pins that stay for the same reason to a warning. */
export function withOtherPins(why: Diagnostic, others: readonly FileLine[]): Diagnostic {
  const [first] = others;
  if (!first) return why;
  const place = formatPlace({ ...first, file: shortPath(first.file) });
  const stay = others.length === 1
    ? `${place} stays`
    : `${place} and ${others.length - 1} more stay`;
  return { ...why, message: `${why.message}; ${stay} too` };
}

function firstAndCount(names: readonly string[]): string {
  return names.length === 1 ? names[0]! : `${names[0]} and ${names.length - 1} more`;
}

function shortPath(path: string): string {
  return path.length > MAX_PATH_LENGTH
    ? `…${path.slice(-MAX_PATH_LENGTH).replace(/^[^/]*(?=\/)/, "")}`
    : path;
}
