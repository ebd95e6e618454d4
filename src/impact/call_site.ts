import type { FileLine } from "../base/diagnostic.ts";
import type { Folder, Loader } from "../config/loader.ts";
import type { Type } from "../hcl/types.ts";
import type { Value } from "../hcl/value.ts";
import type { TreeTop } from "../sources/declared/module_tree.ts";
import type { Moves } from "./addresses.ts";
import type { OutputRead } from "./output_reads.ts";
import type { Constraints, RootModules } from "./root_modules.ts";

/** One call of a module, as one run of one root makes it. Each part is read when it is asked for. */
export interface CallSite {
  /** The first line of the block. */
  readonly place: FileLine;
  /** Undefined if the module is itself the root, as in a Terragrunt unit or a test. */
  readonly root?: RootModules;
  /** What tells it from the other calls of its root. */
  readonly id: string;
  /** An argument without a variable is an error in a `module` block. Elsewhere it is dropped. */
  readonly isStrict: boolean;
  /** It may call folders of the module's package that the module itself does not call. */
  readonly needsWholePackage?: boolean;
  /** The module in `folder` as this call runs it, in the tree that `loader` shows. */
  enter(folder: Folder, loader: Loader): TreeTop;
  /** What the root asks of providers and core, apart from its remote modules. */
  constraints(loader: Loader): Constraints;
  /** `folder` is the module's. */
  arguments(folder: Folder): CallArguments;
  /** The provider configurations that the call passes. Undefined if it does not have to pass any. */
  providers(): PassedProviders | undefined;
  readsOf(outputs: ReadonlySet<string>): OutputRead[];
  /** Why there may be more reads of these outputs. */
  doubtsAbout?(outputs: ReadonlySet<string>): string[];
  /** The caller's own `moved` and `removed` blocks, with addresses that start at the module. */
  moves(): Moves;
  /** Why the caller is not wholly known. */
  unread(): UnreadCaller[];
}

export interface CallArguments {
  readonly given: ReadonlyMap<string, CallArgument>;
  /** Why there may be more. It is empty if they need no judging. */
  readonly unknown?: string;
}

export interface CallArgument {
  readonly place: FileLine;
  value(): Value;
  /** The declared type, if the argument is a variable of the caller. */
  type?(): Type | undefined;
  /** It reaches Terraform as the text of an environment variable. */
  readonly isText?: boolean;
  /** It is set by the module's own var file, and not by the caller. */
  readonly isOwn?: boolean;
}

export interface PassedProviders {
  /** By their names in the module, such as `aws.east`. */
  passed(): ReadonlyMap<string, FileLine>;
  /** A stack's component inherits nothing, so it needs the default configurations too. */
  readonly needsDefaults?: boolean;
}

export interface UnreadCaller {
  readonly reason: string;
  /** It could change the call itself, and not only read outputs or add constraints. */
  readonly isDecisive: boolean;
}
