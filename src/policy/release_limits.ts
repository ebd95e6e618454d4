// `min_age` and `deny`: what keeps a release from being chosen.
import type { Place } from "../base/diagnostic.ts";
import type { Constraint, Kind } from "../version/constraint.ts";
import { contains } from "../version/range.ts";
import { namedVersions, type Target } from "../version/target.ts";
import { translate } from "../version/translate.ts";
import type { Version } from "../version/version.ts";
import type { Node } from "./document.ts";
import type { FieldReader, Fields } from "./field_reader.ts";

const DENY_KEYS = ["version", "reason"] as const;
export const AGE_HINT = "write a number with h, d or w, such as 7d, or 0";

/** Versions that nothing may select or write. */
export interface Denial {
  readonly text: string;
  readonly alternatives: readonly Constraint[];
  readonly reason?: string;
  readonly place: Place;
}

const HOUR = 3_600_000;
const UNITS: Record<string, number> = { h: HOUR, d: 24 * HOUR, w: 168 * HOUR };

/** `7d` in milliseconds. Undefined if the text is not an age. */
export function parseAge(text: string): number | undefined {
  const [, count, unit] = /^(\d{1,5}) ?([hdw])$/i.exec(text.trim()) ?? [];
  return unit ? Number(count) * UNITS[unit.toLowerCase()]! : text.trim() === "0" ? 0 : undefined;
}

export function formatAge(age: number): string {
  return age % UNITS.d! === 0 ? `${age / UNITS.d!}d` : `${Math.floor(age / HOUR)}h`;
}

/** The entry of `deny` for a version. A range covers its pre-releases, and a version its builds. */
export function denialOf(deny: readonly Denial[], version: Version): Denial | undefined {
  return deny.find(({ alternatives }) =>
    alternatives.some(({ range }) => contains(range, version))
  );
}

/** The first version that a target names and that is denied: its own, or the floor of a range. */
export function deniedInTarget(
  deny: readonly Denial[],
  target: Target,
): { version: Version; denial: Denial } | undefined {
  for (const version of deny.length > 0 ? namedVersions(target) : []) {
    const denial = denialOf(deny, version);
    if (denial) return { version, denial };
  }
  return undefined;
}

/** The words that follow a version in a message: `is denied: it leaks memory`. */
export function describeDenial({ reason, place }: Denial): string {
  return reason ? `is denied: ${reason}` : `is denied at ${place.file}:${place.line}`;
}

// A bad value breaks the whole policy: to go on without it would let through what it keeps out.

export function readAge(reader: FieldReader, node: Node | undefined): number | undefined {
  const scalar = node?.type === "scalar" ? node : reader.scalar(node, '"min_age"');
  return scalar &&
    (parseAge(scalar.text) ??
      reader.broken(scalar, `"${scalar.text}" is not valid for "min_age"`, AGE_HINT));
}

export function readDenials(reader: FieldReader, node: Node | undefined, kind: Kind): Denial[] {
  return reader.list(node, '"deny"').flatMap((item) => {
    const fields: Fields<typeof DENY_KEYS[number]> = item.type === "scalar"
      ? { version: item }
      : reader.fields(item, 'an item of "deny"', DENY_KEYS);
    const version = reader.scalar(fields.version, "a denied version");
    if (!version) return reader.broken(item, 'an item of "deny" needs "version"') ?? [];
    const alternatives = translate(version.text, kind === "core" ? "module" : kind);
    if ("rejected" in alternatives) {
      return reader.broken(
        version,
        `the denied version "${version.text}" is invalid: ${alternatives.rejected}`,
      ) ?? [];
    }
    const reason = reader.scalar(fields.reason, '"reason"')?.text;
    const place = reader.document.placeAt(version.start);
    return { text: version.text, alternatives, reason, place };
  });
}
