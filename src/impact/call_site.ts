import type { FileLine } from "../base/diagnostic.ts";
import type { Address } from "../config/instances/address.ts";
import type { Moves } from "../config/instances/moves.ts";
import type { Folder, Loader } from "../config/loader.ts";
import type { ModuleScope } from "../config/module_scope.ts";
import type { Type } from "../hcl/types.ts";
import type { Unknown, Value } from "../hcl/value.ts";
import type { TreeTop } from "../sources/declared/module_tree.ts";
import type { OutputRead } from "./output_reads.ts";
import type { RootModules, RootRequirement } from "./root_modules.ts";

/** One call of a module, as one run of one root makes it. Each part is read when it is asked for. */
export interface CallSite {
  /** The first line of the block. */
  readonly place: FileLine;
  /** Undefined if the module is itself the root, as in a Terragrunt unit or a test. */
  readonly root?: RootModules;
  /** Identifies it among the calls of its root. */
  readonly id: string;
  /** Identifies its root, var file and workspace. It is the same in every view of the tree. */
  readonly run: string;
  /** From the root down, without keys. It is empty if the module is itself the root. */
  readonly address: Address;
  /** An argument without a variable is an error in a `module` block. Elsewhere it is dropped. */
  readonly rejectsUnknownArguments: boolean;
  /** A test starts from nothing, so no upgrade changes or destroys a resource of it. */
  readonly hasNoState?: boolean;
  /** It may call folders of the module's package that the module itself does not call. */
  readonly needsWholePackage?: boolean;
  /** The module in `folder` as this call runs it, in the tree that `loader` shows. */
  enter(folder: Folder, loader: Loader): TreeTop;
  /** What the root asks of providers and core, apart from its remote modules. */
  requirements(loader: Loader): readonly RootRequirement[];
  /** What the call sets. `scope` is the one that `enter` gave. */
  arguments(scope: ModuleScope): CallArguments;
  /** Its instances, if `count` or `for_each` can repeat it. Undefined if there are too many. */
  instances?(): CallInstance[] | undefined;
  /** The provider configurations that the call passes. Undefined if it does not have to pass any. */
  providers(): PassedProviders | undefined;
  /** Where the caller reads outputs. The reads of the `ignored` ones may be left out. */
  reads(ignored?: readonly string[]): readonly OutputRead[];
  /** Reasons why `reads` may be incomplete for these outputs. */
  whyReadsMayBeMissing?(outputs: ReadonlySet<string>): string[];
  /** The caller's own `moved` and `removed` blocks that concern the call, or its `earlier` address. */
  moves(earlier: Address): Moves;
  /** The parts of the caller that cannot be read. */
  unread(): UnreadCaller[];
}

export interface CallInstance {
  readonly address: Address;
  /** The unknown values that decide whether it exists. */
  readonly conditions: readonly Unknown[];
  readonly arguments: CallArguments;
}

export interface CallArguments {
  readonly given: ReadonlyMap<string, CallArgument>;
  /** Why other variables may be set too. */
  readonly unknown?: Unknown;
  /** The call takes its inputs from the state, as a stack's `removed` block does. */
  readonly areFromState?: boolean;
}

export interface CallArgument {
  readonly place: FileLine;
  value(): Value;
  /** The declared type, if the argument is a variable of the caller. */
  type?(): Type | undefined;
  /** It reaches Terraform as the text of an environment variable. */
  readonly isText?: boolean;
  /** It is set by the module's own var file, and not by the caller. */
  readonly isFromModule?: boolean;
}

export interface PassedProviders {
  /** By their names in the module, such as `aws.east`. */
  passed(): ReadonlyMap<string, { readonly place: FileLine; readonly from: string }>;
  /** A stack's component inherits nothing, so it needs the default configurations too. */
  readonly needsDefaults?: boolean;
  /** The `count`, `for_each` or `depends_on` of the call, or of a call above it. */
  repeatedBy?(): string | undefined;
}

export interface UnreadCaller {
  readonly reason: string;
  /** It could change the call itself, and not only read outputs or add constraints. */
  readonly mayChangeCall: boolean;
}
