import { parseVersion, type Version } from "./version.ts";

/** A git or OCI tag that names a version. */
export interface Tag {
  /** All that precedes the digits: nothing, `v`, `vpc-v`, `vpc/`, `refs/tags/v`. */
  readonly prefix: string;
  /** The rest, as written. */
  readonly number: string;
  readonly version: Version;
}

const MAX_LENGTH = 255;
const QUALIFIER = /^(?:refs\/)?tags\//;
const DIGITS_START = /(?<=(?:^|[-_/@])[vV]?)\d/g;
const PRERELEASE =
  /^(?:(?:alpha|beta|rc|pre|preview|prerelease|dev|snapshot|canary|nightly)(?:[.-]?\d+(?!\d))*(?:[.-]|$))+$/i;
// `feature/api-v2` has the form of a tag with a prefix.
const BRANCH =
  /^(?:(?:feature|feat|fix|bugfix|hotfix|chore|revert|wip)[/-]|(?:refs\/heads|origin|renovate|dependabot)\/)/i;

/**
 * Reads a ref as a version. Undefined for what may be a branch or a commit: `main`, `release-1.2`,
 * `1234567`, `v1.0.0-net`.
 *
 * ```ts
 * import assert from "node:assert/strict";
 *
 * assert.equal(parseTag("vpc/v1.2.0")?.prefix, "vpc/v");
 * assert.equal(parseTag("feature/123"), undefined);
 * ```
 */
export function parseTag(ref: string): Tag | undefined {
  if (ref.length > MAX_LENGTH || BRANCH.test(ref)) return undefined;
  for (const { index } of ref.matchAll(DIGITS_START)) {
    const prefix = ref.slice(0, index);
    const number = ref.slice(index);
    const version = parseVersion(number);
    if (!version || !looksLikeRelease(unqualified(prefix), number, version)) continue;
    const known = version.prerelease === "" || PRERELEASE.test(version.prerelease);
    if (known) return { prefix, number, version };
    if (version.parts.length >= 3) return undefined;
  }
  return undefined;
}

function looksLikeRelease(prefix: string, number: string, { parts }: Version): boolean {
  if (parts.length >= 3) return true;
  if (parts.length === 1 && !/^\d+$/.test(number)) return false;
  if (/[vV]$/.test(prefix)) return true;
  // Four digits can already be a short commit id.
  return prefix === "" && (parts.length === 2 || number.length < 4);
}

/** A ref without the `tags/` or `refs/tags/` that git allows before a tag's name. */
export function unqualified(ref: string): string {
  return ref.replace(QUALIFIER, "");
}

/** A prefix without its `v`. Tags with the same stem are one series: owners add a `v`, or drop it. */
export function tagStem(prefix: string): string {
  return unqualified(prefix).replace(/[vV]$/, "");
}

/** Whether a tag is like `v3`, which its owner moves to each new release of that major. */
export function isFloating(tag: Tag): boolean {
  return tag.version.parts.length === 1;
}

export function isCommitId(ref: string): boolean {
  return /^[0-9a-f]{7,64}$/i.test(ref);
}
