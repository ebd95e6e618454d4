import type { Code } from "../base/codes.ts";
import type { Diagnostic, FileLine, Severity } from "../base/diagnostic.ts";
import type { Edit } from "../base/edit.ts";
import { remember } from "../base/remember.ts";
import type { SourceFile, Span } from "../base/source_file.ts";
import type { ModuleSource } from "../config/module_source.ts";
import { insertAttribute, type Insertion } from "../hcl/insert_attribute.ts";
import type { Literal } from "../hcl/value.ts";
import {
  condition,
  type Constraint,
  constraintOf,
  isExact,
  type Kind,
  parseConstraint,
  type Rejection,
} from "../version/constraint.ts";
import { type Bound, NO_FLOOR } from "../version/range.ts";
import { isFloating, type Tag, tagStem, unqualified } from "../version/tag.ts";
import { parseVersion, type Version } from "../version/version.ts";

/** The kind of dependency that each construct pins. A marker names its own. */
export const CONSTRUCTS = {
  module: "module",
  terragrunt: "module",
  required_providers: "provider",
  provider: "provider",
  terraform: "core",
  language: "core",
  version_constraint: "core",
  version_file: "core",
} as const satisfies Record<string, Kind>;

/** A place that names a dependency, and holds its version or could hold it. */
export interface Pin {
  readonly kind: Kind;
  readonly construct: keyof typeof CONSTRUCTS | "marker";
  /** Relative to the tree. */
  readonly file: string;
  readonly line: number;
  /** The file that makes the pin count: its own, a Terragrunt unit, a calling root or a var file. */
  readonly user: string;
  /** The user's tier. */
  readonly tier: string | null;
  /** The block's label or the provider's local name. */
  readonly name: string;
  /** As written. A provider without one has the source that its name implies. */
  readonly source: string;
  /** The evaluated source. A part that is not known stays as an interpolation. */
  readonly resolvedSource: string;
  /** For a module whose source is known. */
  readonly origin?: ModuleSource;
  /** The text of the constraint, ref or `?version=`. */
  readonly version: string | null;
  readonly value: PinValue;
  readonly definition: Definition;
  /** Its source and version are literals in its own block. */
  readonly isLiteral: boolean;
  /** It is in a module that a root calls, or in the source of a unit. */
  readonly isChild: boolean;
  /** It is literal, and is its own user. */
  readonly isDirect: boolean;
  /** It is in a Terragrunt file, and no unit gets it. */
  readonly isUnused?: boolean;
  /** For a stack's unit that cannot be read: the item of `values` that looks like its ref. */
  readonly passedVersion?: { readonly key: string; readonly version: string };
  /** Set for a version that CI installs. `folder` is the root that it runs, if the file says so. */
  readonly runs?: { readonly folder?: string };
  /** Marked `# hclsemver:ignore`. */
  readonly ignored: boolean;
  /** Something in the block that Terraform rejects, other than the text of the constraint. */
  readonly fault?: Omit<Diagnostic, "severity" | "file">;
}

export type PinValue =
  /** `text` is what Terraform reads, which for a bare number is not what is written. */
  | { readonly type: "constraint"; readonly text: string }
  /** No version is set, and one can be added. */
  | { readonly type: "absent" }
  /**
   * One version as text, or a commit id with its tag in a comment. With `isRef` it names a tag of a
   * repository, which exists only as it is spelled; a version in a file or in a path does not.
   * With `isSeries` it is a tool's `1.9`, which stands for the newest `1.9.x`.
   */
  | {
    readonly type: "tag" | "commit";
    readonly tag: Tag;
    readonly isRef?: boolean;
    readonly isSeries?: boolean;
  }
  /** `mayUse` has the literals that it may turn out to hold, such as a default of `get_env`. */
  | { readonly type: "expression"; readonly reason: string; readonly mayUse?: readonly Literal[] }
  | { readonly type: "branch" | "bare-commit" | "no-ref" }
  /** A local module, the built-in provider, or an archive whose path has no version. */
  | { readonly type: "none" };

/** Where a pin's version is written. Pins with the same file and start share one definition. */
export interface Definition extends Span {
  /** Its name is its real path, relative to the tree. */
  readonly file: SourceFile;
  /** The span is text or part of a query. A computed version has no span that could be edited. */
  readonly form: "text" | "query" | "computed";
  /** The number, `null` or bare YAML scalar that holds the span. A new value may need quotes. */
  readonly bare?: Span;
  /** What other literals put before and after the span, such as `~> `. */
  readonly around?: readonly [string, string];
  /** For a version that has to be added: where, and under which name. */
  readonly insertion?: Insertion & { readonly name: string };
  /** For a commit pin: the number of the tag in its comment, which is after it or above it. */
  readonly comment?: Span;
  /** For a tag: where its `v` starts, if the same literal holds it. The span is the number alone. */
  readonly vStart?: number;
  /** For an archive: the other places in its path that hold the same version. */
  readonly repeats?: readonly Span[];
}

/** A `terraform` block without `required_version` is only a place where one could go. */
export function isDependency({ kind, value }: Pin): boolean {
  return value.type !== "none" && !(kind === "core" && value.type === "absent");
}

/** Whether `update` could write a version into the pin. */
export function isMovable({ value }: Pin): boolean {
  return value.type === "constraint" || value.type === "absent" || "tag" in value;
}

/** Where the edit that makes a pin `to` starts: before the span, if a tag loses its `v`. */
export function editStart({ value, definition: { start, vStart } }: Pin, to: string): number {
  return "tag" in value && !to.startsWith(value.tag.prefix) ? vStart ?? start : start;
}

/** What the definition must hold, from `editStart` on, for the pin to be `to`. Undefined if no edit there can do that. */
export function newText(
  { value, definition: { form, around, vStart } }: Pin,
  to: string,
): string | undefined {
  if (form === "computed") return undefined;
  if ("tag" in value) {
    const { prefix } = value.tag;
    if (to.startsWith(prefix)) return to.slice(prefix.length);
    return vStart === undefined ? undefined : to.slice(prefix.length - 1);
  }
  const [before, after] = around ?? ["", ""];
  const fits = to.startsWith(before) && to.endsWith(after) &&
    to.length > before.length + after.length;
  return fits ? to.slice(before.length, to.length - after.length) : undefined;
}

/** The edits that give a pin a constraint or a tag. A commit pin also needs the tag's commit. */
export function editsFor(pin: Pin, to: string, commit?: string): Edit[] {
  const { file, end, form, insertion, comment, bare, repeats = [] } = pin.definition;
  if (insertion) return insertAttribute(file, insertion, insertion.name, to);
  const [start, plain] = [editStart(pin, to), newText(pin, to)!];
  if (comment) {
    return [{ start, end, text: commit ?? file.text(start, end) }, { ...comment, text: plain }];
  }
  // In a query, a bare "+" would be read as a space.
  const text = form === "query" ? plain.replace("+", "%2B") : plain;
  if (!bare || repeats.length > 0) {
    return [{ start, end }, ...repeats].map((span) => ({ ...span, text }));
  }
  const whole = file.text(bare.start, start) + text + file.text(end, bare.end);
  const isText = (one: string) =>
    /^[\w~][^,#]*$/.test(one) && !/^(\d+(\.\d+)?|null|\d{4}-\d.*)$/.test(one);
  const staysBare = isText(file.text(bare.start, bare.end)) && isText(whole);
  return [{ start: bare.start, end: bare.end, text: staysBare ? whole : JSON.stringify(whole) }];
}

/** Where a pin's version is written. For one that is computed or unknown, that is the pin itself. */
export function definedAt({ file, line, definition }: Pin): FileLine {
  const isOwn = definition.form === "computed" || definition.insertion;
  return isOwn ? { file, line } : definition.file.placeAt(definition.start);
}

/** The same for the pins that one edit changes. */
export function definitionKey({ definition }: Pin): string {
  return `${definition.end} ${definition.file.name}`;
}

/** The same for the pins that differ only in their user. */
export function pinKey({ file, line, name, resolvedSource, version, definition }: Pin): string {
  return `${file}:${line} ${name} ${resolvedSource} ${version} ${definition.file.name} ${definition.start}`;
}

/** The pins with the same place, definition and value, together. */
export function groupUsers<Item extends Pin>(pins: readonly Item[]): Item[][] {
  return [...Map.groupBy(pins, (pin) => pin.isDirect ? pin : pinKey(pin)).values()];
}

/** How messages name a pin. */
export function describePin({ kind, construct, name }: Pin): string {
  if (construct === "marker" || construct === "version_file") return `the version of ${name}`;
  if (construct === "version_constraint") return name;
  if (kind === "core") return construct === "language" ? "compatible_with" : "required_version";
  return construct === "terragrunt" ? `the source of "${name}"` : `${kind} "${name}"`;
}

/** A finding at a pin. `predicate` continues a sentence that begins with the pin's name. */
export function aboutPin(
  pin: Pin,
  severity: Severity,
  code: Code,
  predicate: string,
  fix?: string,
): Diagnostic {
  const message = `${describePin(pin)} ${predicate}`;
  return { severity, code, message, file: pin.file, line: pin.line, fix, subject: pin.name };
}

// A tree repeats a few constraints. Parsing each anew adds a twentieth to a large `check`.
const parsed: Record<Kind, Map<string, Constraint | Rejection>> = {
  module: new Map(),
  provider: new Map(),
  core: new Map(),
};

/** How Terraform reads the pin's constraint, if it has one. */
export function constraintOfPin({ kind, value }: Pin): Constraint | Rejection | undefined {
  if (value.type !== "constraint") return undefined;
  return remember(parsed[kind], value.text, () => parseConstraint(value.text, kind));
}

/** What a pin would admit as `to`. Undefined if that is not a value that it can hold. */
export function constraintAfter({ kind, value }: Pin, to: string): Constraint | undefined {
  if ("tag" in value) {
    const { prefix } = value.tag;
    const stem = value.type === "tag" && value.isRef ? prefix.replace(/[vV]$/, "") : prefix;
    const rest = to.slice(stem.length);
    const number = value.type === "tag" && value.isRef ? rest.replace(/^[vV]/, "") : rest;
    const version = to.startsWith(stem) && /^\d/.test(number) ? parseVersion(number) : undefined;
    return version && constraintOf([condition("", version)], "module");
  }
  const constraint = parseConstraint(to, kind);
  return "range" in constraint ? constraint : undefined;
}

/** The lowest version that a pin names. Undefined if it names none that can be read. */
export function floorOfPin(pin: Pin): Bound | undefined {
  if ("tag" in pin.value) return { version: pin.value.tag.version, inclusive: true };
  const constraint = constraintOfPin(pin);
  return constraint && "range" in constraint ? constraint.range.floor : undefined;
}

/**
 * The version that a pin stands at: its floor, or for `<= 3.40.0`, which has only an inclusive
 * ceiling, that ceiling. Undefined if it names neither, as `< 4.0` does.
 */
export function versionOfPin(pin: Pin): Version | undefined {
  if ("tag" in pin.value) return pin.value.tag.version;
  const constraint = constraintOfPin(pin);
  if (!constraint || "rejected" in constraint) return undefined;
  const { floor, ceiling } = constraint.range;
  if (floor !== NO_FLOOR) return floor.version;
  return ceiling?.inclusive ? ceiling.version : undefined;
}

/** The one version that a pin admits. Undefined for a range, and for a tag that floats. */
export function exactVersionOfPin(pin: Pin): Version | undefined {
  if ("tag" in pin.value) {
    return isFloating(pin.value.tag) || pin.value.isSeries ? undefined : pin.value.tag.version;
  }
  const constraint = constraintOfPin(pin);
  return constraint && "range" in constraint
    ? constraint.conditions.find(isExact)?.version
    : undefined;
}

/** Whether the pin names a tag of a repository, by itself or in the comment on a commit. */
export function namesTag({ value }: Pin): boolean {
  return "tag" in value && value.isRef === true;
}

/**
 * How a pin's tags may begin: first as it is written, then without `tags/`. The comment of a commit
 * pin often drops its tag's `v`, or adds one.
 */
export function prefixesOf({ value }: Pin): string[] {
  if (!("tag" in value)) return ["v", ""];
  const { prefix } = value.tag;
  const others = value.type === "tag" ? [] : ["v", "", "V"].map((v) => tagStem(prefix) + v);
  return [...new Set([prefix, unqualified(prefix), ...others])];
}

/** The tags, any of which would do if the pin held `name`: its own tag, or the `to` of a change. */
export function tagsMeantBy(pin: Pin, name: string): string[] {
  const prefixes = prefixesOf(pin);
  if (pin.value.type !== "commit") return [...new Set([name, unqualified(name)])];
  return prefixes.map((prefix) => prefix + name.slice(prefixes[0]!.length));
}
