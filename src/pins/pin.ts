import type { Edit } from "../base/edit.ts";
import { remember } from "../base/remember.ts";
import {
  type Constraint,
  type Kind,
  parseConstraint,
  type Rejection,
} from "../version/constraint.ts";
import type { Bound } from "../version/range.ts";
import type { Tag } from "../version/tag.ts";
import type { ModuleSource } from "../config/module_source.ts";

/** A place in a file that names a dependency, and holds its version or could. */
export interface Pin {
  readonly kind: Kind;
  readonly construct: "module" | "terragrunt" | "required_providers" | "provider" | "terraform";
  /** Relative to the tree, with `/`. */
  readonly file: string;
  readonly line: number;
  /** Tells the pin from the others of its file. */
  readonly offset: number;
  /** The block's label or the provider's local name. */
  readonly name: string;
  /** As written. A provider without one has the source that its name implies. */
  readonly source: string;
  /** The text of the constraint, ref or `?version=`. */
  readonly version: string | null;
  readonly slot: Slot;
  /** Marked `# hclsemver:ignore`. */
  readonly ignored: boolean;
  /** For a module whose source is literal. */
  readonly origin?: ModuleSource;
  /** The `alias` of a `provider` block. */
  readonly alias?: string;
  /** Something in the block that Terraform rejects, beside the text of the constraint. */
  readonly fault?: Fault;
}

export interface Fault {
  readonly code: "version-not-allowed" | "invalid-constraint";
  readonly line: number;
  readonly message: string;
  readonly fix: string;
}

/** What a pin holds, and how to write another value there. */
export type Slot =
  /** `text` is what Terraform reads, which for a bare number is not what is written. */
  | { readonly type: "constraint"; readonly text: string; write(constraint: string): Edit[] }
  | { readonly type: "absent"; write(constraint: string): Edit[] }
  | { readonly type: "tag"; readonly tag: Tag; write(number: string): Edit[] }
  /** A commit id, with its tag in a comment. */
  | { readonly type: "commit"; readonly tag: Tag; write(number: string, commit: string): Edit[] }
  | { readonly type: Unmovable }
  /** A local module, an archive or the built-in provider: it has no version, and can have none. */
  | { readonly type: "none" };

export type Unmovable = "expression" | "branch" | "bare-commit" | "no-ref";

/** A `terraform` block without `required_version` is only a place where one could go. */
export function isDependency({ kind, slot }: Pin): boolean {
  return slot.type !== "none" && !(kind === "core" && slot.type === "absent");
}

/** How messages name a pin. */
export function describePin({ kind, construct, name }: Pin): string {
  if (kind === "core") return "required_version";
  return construct === "terragrunt" ? `the source of "${name}"` : `${kind} "${name}"`;
}

const parsed = new Map<string, Constraint | Rejection>();

/** How Terraform reads the pin's constraint, if it has one. */
export function constraintOfPin({ kind, slot }: Pin): Constraint | Rejection | undefined {
  if (slot.type !== "constraint") return undefined;
  return remember(parsed, `${kind} ${slot.text}`, () => parseConstraint(slot.text, kind));
}

/** The lowest version that a pin names. Undefined if it names none that can be read. */
export function floorOfPin(pin: Pin): Bound | undefined {
  if ("tag" in pin.slot) return { version: pin.slot.tag.version, inclusive: true };
  const constraint = constraintOfPin(pin);
  return constraint && "range" in constraint ? constraint.range.floor : undefined;
}

/** How a pin's tags may begin. The comment of a commit pin often drops its tag's `v`, or adds one. */
export function prefixesOf({ type, tag: { prefix } }: Extract<Slot, { tag: Tag }>): string[] {
  return type === "tag" ? [prefix] : [prefix, prefix.replace(/v?$/, (v) => v ? "" : "v")];
}
