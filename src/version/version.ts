export interface Version {
  /** As many as were written. Missing parts count as zero. */
  readonly parts: readonly number[];
  readonly prerelease: string;
  readonly metadata: string;
}

export const ZERO: Version = release(0, 0, 0);

const MAX_LENGTH = 256;
const LABELS = "[0-9A-Za-z-]+(?:\\.[0-9A-Za-z-]+)*";
const VERSION = new RegExp(`^v?(\\d+(?:\\.\\d+)*)(?:-(${LABELS}))?(?:\\+(${LABELS}))?$`);

export function release(...parts: number[]): Version {
  return { parts, prerelease: "", metadata: "" };
}

/** Reads `1`, `1.2`, `v1.2.3-rc.1+build` and the like. */
export function parseVersion(text: string): Version | undefined {
  const match = text.length <= MAX_LENGTH ? VERSION.exec(text) : null;
  if (!match) return undefined;
  const parts = match[1]!.split(".").map(Number);
  if (parts.some((part) => part >= Number.MAX_SAFE_INTEGER)) return undefined;
  return { parts, prerelease: match[2] ?? "", metadata: match[3] ?? "" };
}

/** Writes at least `minimumParts` parts, and more if the version has more. */
export function formatVersion(version: Version, minimumParts = 3): string {
  const { parts, prerelease, metadata } = padded(version, minimumParts);
  return parts.join(".") + (prerelease && `-${prerelease}`) + (metadata && `+${metadata}`);
}

export function padded(version: Version, minimumParts = 3): Version {
  if (version.parts.length >= minimumParts) return version;
  const parts = Array.from({ length: minimumParts }, (_, index) => partOf(version, index));
  return { ...version, parts };
}

export function partOf(version: Version, index: number): number {
  return version.parts[index] ?? 0;
}

/** The first release after all that share the parts up to `index`: 1.2.3 at 1 gives 1.3.0. */
export function nextAt(version: Version, index: number): Version {
  const kept = Array.from({ length: index }, (_, before) => partOf(version, before));
  return release(...kept, partOf(version, index) + 1);
}

/**
 * Semantic-version order, in which metadata plays no part.
 *
 * ```ts
 * import assert from "node:assert/strict";
 *
 * assert.ok(compareVersions(parseVersion("1.10")!, parseVersion("1.9.0")!) > 0);
 * assert.ok(compareVersions(parseVersion("2.0.0-rc.10")!, parseVersion("2.0.0")!) < 0);
 * ```
 */
export function compareVersions(a: Version, b: Version): number {
  const length = Math.max(a.parts.length, b.parts.length);
  for (let index = 0; index < length; index++) {
    const difference = partOf(a, index) - partOf(b, index);
    if (difference !== 0) return difference;
  }
  if (a.prerelease === b.prerelease) return 0;
  if (a.prerelease === "" || b.prerelease === "") return a.prerelease === "" ? 1 : -1;
  return compareLabels(a.prerelease, b.prerelease);
}

/** As `compareVersions`, with ties going by metadata, none first. */
export function compareBuilds(a: Version, b: Version): number {
  const order = compareVersions(a, b);
  if (order !== 0 || a.metadata === b.metadata) return order;
  if (a.metadata === "" || b.metadata === "") return a.metadata === "" ? -1 : 1;
  return compareLabels(a.metadata, b.metadata);
}

/**
 * The order of two builds of one version. Undefined if their metadata differs in more than numbers:
 * `+build.9` comes before `+build.10`, but `+sha.f1` and `+sha.a9` have no order.
 */
export function orderOfBuilds(
  { metadata: a }: Version,
  { metadata: b }: Version,
): number | undefined {
  if (a === "" || b === "") return Number(a !== "") - Number(b !== "");
  const numbers = /(?<!\d)\d+(?=\.|$)/g;
  if (a.replace(numbers, "0") !== b.replace(numbers, "0")) return undefined;
  return a === b ? 0 : compareLabels(a.match(numbers)!.join("."), b.match(numbers)!.join("."));
}

function compareLabels(a: string, b: string): number {
  const left = a.split(".");
  const right = b.split(".");
  for (let index = 0; index < Math.min(left.length, right.length); index++) {
    const order = compareLabel(left[index]!, right[index]!);
    if (order !== 0) return order;
  }
  return left.length - right.length;
}

function compareLabel(a: string, b: string): number {
  const aIsNumber = /^\d+$/.test(a);
  const bIsNumber = /^\d+$/.test(b);
  if (aIsNumber && bIsNumber) return Math.sign(Number(BigInt(a) - BigInt(b)));
  if (aIsNumber !== bIsNumber) return aIsNumber ? -1 : 1;
  return a < b ? -1 : a > b ? 1 : 0;
}
