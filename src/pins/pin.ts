import type { Diagnostic, Severity } from "../base/diagnostic.ts";
import type { Edit } from "../base/edit.ts";
import { remember } from "../base/remember.ts";
import type { SourceFile, Span } from "../base/source_file.ts";
import type { ModuleSource } from "../config/module_source.ts";
import { insertAttribute, type Insertion } from "../hcl/insert_attribute.ts";
import {
  type Constraint,
  type Kind,
  parseConstraint,
  type Rejection,
} from "../version/constraint.ts";
import type { Bound } from "../version/range.ts";
import type { Tag } from "../version/tag.ts";

/** The kind of dependency that each construct pins. */
export const CONSTRUCTS = {
  module: "module",
  terragrunt: "module",
  required_providers: "provider",
  provider: "provider",
  terraform: "core",
} as const satisfies Record<string, Kind>;

/** A place that names a dependency, and holds its version or could hold it. */
export interface Pin {
  readonly kind: Kind;
  readonly construct: keyof typeof CONSTRUCTS;
  /** Relative to the tree. */
  readonly file: string;
  readonly line: number;
  readonly tier: string | null;
  /** The block's label or the provider's local name. */
  readonly name: string;
  /** As written. A provider without one has the source that its name implies. */
  readonly source: string;
  /** For a module whose source is known. */
  readonly origin?: ModuleSource;
  /** The text of the constraint, ref or `?version=`. */
  readonly version: string | null;
  readonly value: PinValue;
  readonly definition: Definition;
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
  /** A tag, or a commit id with its tag in a comment. */
  | { readonly type: "tag" | "commit"; readonly tag: Tag }
  | { readonly type: "expression" | "branch" | "bare-commit" | "no-ref" }
  /** A local module, an archive or the built-in provider: it has no version, and can have none. */
  | { readonly type: "none" };

/** Where a pin's version is written. Pins with the same file and start share one definition. */
export interface Definition extends Span {
  /** Its name is its real path, relative to the tree. */
  readonly file: SourceFile;
  /** The span is a whole value that needs quotes, the inside of a string, or part of a query. */
  readonly form: "value" | "text" | "query";
  /** For a version that has to be added: where, and under which name. */
  readonly insertion?: Insertion & { readonly name: string };
  /** For a commit pin: the number of the tag in its comment. */
  readonly comment?: Span;
}

/** A `terraform` block without `required_version` is only a place where one could go. */
export function isDependency({ kind, value }: Pin): boolean {
  return value.type !== "none" && !(kind === "core" && value.type === "absent");
}

/** Whether `update` could write a version into the pin. */
export function isMovable({ value }: Pin): boolean {
  return value.type === "constraint" || value.type === "absent" || "tag" in value;
}

/** The edits that give a pin a constraint or a tag. A commit pin also needs the tag's commit. */
export function editsFor({ value, definition }: Pin, to: string, commit?: string): Edit[] {
  const { file, start, end, form, insertion, comment } = definition;
  if (insertion) return insertAttribute(file, insertion, insertion.name, to);
  const text = "tag" in value ? to.slice(value.tag.prefix.length) : to;
  if (comment) return [{ start, end, text: commit! }, { ...comment, text }];
  // In a query, a bare "+" would be read as a space.
  if (form === "query") return [{ start, end, text: text.replace("+", "%2B") }];
  return [{ start, end, text: form === "value" ? `"${text}"` : text }];
}

/** How messages name a pin. */
function describePin({ kind, construct, name }: Pin): string {
  if (kind === "core") return "required_version";
  return construct === "terragrunt" ? `the source of "${name}"` : `${kind} "${name}"`;
}

/** A finding at a pin. `predicate` continues a sentence that begins with the pin's name. */
export function aboutPin(
  pin: Pin,
  severity: Severity,
  code: string,
  predicate: string,
  fix?: string,
): Diagnostic {
  const message = `${describePin(pin)} ${predicate}`;
  return { severity, code, message, file: pin.file, line: pin.line, fix };
}

const parsed = new Map<string, Constraint | Rejection>();

/** How Terraform reads the pin's constraint, if it has one. */
export function constraintOfPin({ kind, value }: Pin): Constraint | Rejection | undefined {
  if (value.type !== "constraint") return undefined;
  return remember(parsed, `${kind} ${value.text}`, () => parseConstraint(value.text, kind));
}

/** The lowest version that a pin names. Undefined if it names none that can be read. */
export function floorOfPin(pin: Pin): Bound | undefined {
  if ("tag" in pin.value) return { version: pin.value.tag.version, inclusive: true };
  const constraint = constraintOfPin(pin);
  return constraint && "range" in constraint ? constraint.range.floor : undefined;
}

/** How a pin's tags may begin. The comment of a commit pin often drops its tag's `v`, or adds one. */
export function prefixesOf({ value }: Pin): string[] {
  if (!("tag" in value)) return ["v", ""];
  const { prefix } = value.tag;
  return value.type === "tag" ? [prefix] : [prefix, prefix.replace(/v?$/, (v) => v ? "" : "v")];
}
