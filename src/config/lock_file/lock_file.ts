import type { Engine } from "../engine.ts";
import {
  compareAddresses,
  formatProviderAddress,
  type ProviderAddress,
} from "../provider_address.ts";
import { type Condition, isExact } from "../../version/constraint.ts";
import { compareBuilds, formatVersion, type Version } from "../../version/version.ts";

export interface LockEntry {
  readonly address: ProviderAddress;
  readonly version: Version;
  /** In normal form, and empty if there are none. */
  readonly constraints: string;
  /** Each with its scheme: `h1:`, `zh:`, or one that is unknown here. */
  readonly hashes: readonly string[];
}

const PROGRAMS: Record<Engine, string> = { terraform: "terraform", opentofu: "tofu" };
const ESCAPES: Record<string, string> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

export function firstLineOf(engine: Engine): string {
  return `# This file is maintained automatically by "${PROGRAMS[engine]} init".`;
}

/** The text of a lock file, as the engine would write it. */
export function formatLockFile(entries: readonly LockEntry[], engine: Engine): string {
  const header = `${firstLineOf(engine)}\n# Manual edits may be lost in future updates.\n`;
  const sorted = entries.toSorted((a, b) => compareAddresses(a.address, b.address));
  return [header, ...sorted.map(formatEntry)].join("\n");
}

export function hashesOfScheme(hashes: readonly string[], scheme: "h1" | "zh"): string[] {
  return [...new Set(hashes.filter((hash) => hash.startsWith(`${scheme}:`)))];
}

function formatEntry({ address, version, constraints, hashes }: LockEntry): string {
  const number = quoted(formatVersion(version));
  const listed = [...new Set(hashes)].sort().map((hash) => `    ${quoted(hash)},`);
  return [
    `provider ${quoted(formatProviderAddress(address))} {`,
    ...constraints === ""
      ? [`  version = ${number}`]
      : [`  version     = ${number}`, `  constraints = ${quoted(constraints)}`],
    ...listed.length === 0 ? [] : ["  hashes = [", ...listed, "  ]"],
    "}\n",
  ].join("\n");
}

function quoted(text: string): string {
  return `"${text.replace(/["\\]|[$%](?=\{)|\p{Cc}/gu, escaped)}"`;
}

function escaped(character: string): string {
  if ("$%".includes(character)) return character + character;
  if ('"\\'.includes(character)) return `\\${character}`;
  return ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

// The order among conditions on one version.
const TIES = [">", ">=", "=", "~> x.y.z", "~> x.y", "<=", "<", "!="];

/**
 * The `constraints` of a lock entry: each condition in normal form, once, in Terraform's order.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { type Constraint, parseConstraint } from "../../version/constraint.ts";
 *
 * const { conditions } = parseConstraint("<2, =1.5, ~>1, ~> 1.0", "provider") as Constraint;
 * assert.equal(constraintsText(conditions), "~> 1.0, 1.5.0, < 2.0.0");
 * ```
 */
export function constraintsText(conditions: readonly Condition[]): string {
  const sorted = conditions.toSorted((a, b) =>
    compareBuilds(a.version, b.version) || TIES.indexOf(formOf(a)) - TIES.indexOf(formOf(b))
  );
  return [...new Set(sorted.map(conditionText))].join(", ");
}

export function conditionText(condition: Condition): string {
  const number = formatVersion(condition.version, formOf(condition) === "~> x.y" ? 2 : 3);
  return isExact(condition) ? number : `${condition.operator} ${number}`;
}

function formOf({ operator, version }: Condition): string {
  if (operator !== "~>") return operator || "=";
  return version.parts.length === 3 ? "~> x.y.z" : "~> x.y";
}
