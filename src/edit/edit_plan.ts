// The one way in which pins are edited: propose, agree, verify, write.
import { allFinished } from "../base/concurrency.ts";
import type { Diagnostic } from "../base/diagnostic.ts";
import type { FileChange } from "../base/edit.ts";
import type { Loader } from "../config/loader.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import { homeOf } from "../config/root_graphs.ts";
import { definedAt, type Pin, pinKey } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import { editedFiles, loaderWithEdits } from "../plan/outcome.ts";
import { levelOfCode, type Policy } from "../policy/policy.ts";
import { AffectedRoots } from "./affected_roots.ts";
import { agree, isSharedByLinks, wishesOf } from "./agree.ts";
import type { Changed, EditGroup, Editor, Option, Proposal, Refusal, User } from "./edit_group.ts";
import { withOtherPins } from "./explain.ts";
import type { TreeWriter } from "./tree_writer.ts";
import { CiVerifier } from "./verify_ci_versions.ts";
import { RootVerifier } from "./verify_roots.ts";
import { ValueVerifier } from "./verify_values.ts";

/** What the pipeline needs of a workspace. */
export interface EditContext {
  readonly tree: Tree;
  readonly policy: Policy;
  readonly writer: TreeWriter;
}

/** The edits of one run. After each of its methods, what is left has been verified. */
export class EditPlan<Item extends Proposal> {
  readonly #tree: Tree;
  readonly #editor: Editor<Item>;
  readonly #selects: (pin: Pin) => boolean;
  /** In the order of the tree. A definition that no selected user wants to change has no group. */
  readonly #definitions: (EditGroup<Item> | readonly User<Item>[])[];
  readonly #groups: EditGroup<Item>[] = [];
  readonly #confirmed = new WeakSet<Option>();
  readonly #values: ValueVerifier<Item>;
  readonly #roots: RootVerifier;
  readonly #ci: CiVerifier;
  #affected?: AffectedRoots<EditGroup<Item>>;
  #files?: FileChange[];
  #loader?: Loader;

  constructor(
    { tree, policy }: EditContext,
    editor: Editor<Item>,
    definitions: readonly (readonly User<Item>[])[],
    selects: (pin: Pin) => boolean,
  ) {
    this.#editor = editor;
    this.#selects = selects;
    const isWanted = ({ pin, wish, isUnsure }: User) =>
      wish?.status === "changed" && !isUnsure && selects(pin);
    this.#definitions = definitions.map((users) => {
      if (!users.some(isWanted)) return users;
      const group = agree(users, editor);
      this.#groups.push(group);
      return group;
    });
    this.#tree = this.#groups.length > 0 ? tree.withCheckout() : tree;
    const allowsOtherValues = levelOfCode(policy, "shared-definition") === "off";
    this.#values = new ValueVerifier(this.#tree, this.#groups, editor, allowsOtherValues);
    this.#roots = new RootVerifier(this.#tree, this.#groups);
    this.#ci = new CiVerifier(this.#tree, this.#groups);
    this.#verify(this.#groups);
  }

  /** The new content of each file. */
  get files(): readonly FileChange[] {
    return this.#files ??= editedFiles(this.#changes(), this.#editor.editsFor);
  }

  /** The tree as it would be. */
  get loader(): Loader {
    return this.#loader ??= loaderWithEdits(
      this.#tree.loader,
      this.#changes(),
      this.#editor.editsFor,
    );
  }

  /** An outcome for each selected pin, and each that moves with one. One place has one outcome. */
  outcomes(): Item[] {
    const reasons = this.#reasons();
    return this.#definitions.flatMap((one) => {
      const { users } = "users" in one ? one : { users: one };
      const all = "users" in one ? this.#outcomesOf(one, reasons.get(one)) : this.#wishesOf(users);
      if (users.length === 1 && users[0]!.pin.isDirect) return all;
      if (isSharedByLinks(users)) return all.find(({ pin }) => this.#selects(pin)) ?? [];
      return [...Map.groupBy(all, ({ pin, status }) => `${status} ${pinKey(pin)}`).values()]
        .map((same) => ({
          ...same.find(({ pin }) => this.#selects(pin)) ?? same[0]!,
          users: same.map(({ pin }) => pin),
        }));
    });
  }

  /** Whether some provider or core version changes, and some text for one was refused. */
  get hasCompromises(): boolean {
    const groups = this.#groups.filter(({ pin }) => pin.kind !== "module");
    return groups.some(({ change }) => change) && groups.some(({ wasRefused }) => wasRefused);
  }

  /** The versions that would be written, as one text. It differs whenever an edit does. */
  get newVersions(): string {
    return this.#groups.map(({ change }) => change?.to).join("\n");
  }

  /** Takes over the changes of a plan that was made for the tree as this one leaves it. */
  adopt(later: EditPlan<Item>): void {
    // An edit can move lines, so two pins of one name in one file are told apart by their text.
    const keyOf = ({ file, construct, name, user, tier }: Pin, text: string | null) =>
      `${file} ${construct} ${name} ${user} ${tier} ${text}`;
    const laterChanges = new Map(
      later.#groups.filter(({ change }) => change).flatMap((source) =>
        source.given.map((outcome) =>
          [keyOf(outcome.pin, outcome.pin.version), { source, outcome }] as const
        )
      ),
    );
    const adopting = this.#groups.filter((group) => {
      const changeTo = (pin: Pin) => laterChanges.get(keyOf(pin, group.versionAfter(pin)));
      const source = changeTo(group.pin)?.source;
      if (!source) return false;
      const given = group.users.flatMap(({ pin }) => {
        const outcome = changeTo(pin)?.outcome;
        return outcome ? { ...outcome, pin } : [];
      });
      const isWidened = source.option?.isWidened;
      group.tryFirst({ given, isAdopted: true, isWidened, shortfall: source.why });
      return true;
    });
    this.#verify(adopting);
  }

  /** Whether some user of a definition that is to change wants a change of some kind. */
  mayChange(isOfKind: (wish: Item) => boolean): boolean {
    return this.#groups.some(({ users }) => users.some(({ wish }) => wish && isOfKind(wish)));
  }

  /** Holds back each group for one of whose changes `whyNot` gives a reason. True if there was one. */
  holdBack(whyNot: (change: Item) => Diagnostic | undefined): boolean {
    return this.#hold(this.#groups.flatMap((group) => {
      const why = group.change && group.given.values().map(whyNot).find(Boolean);
      return why ? [[group, why] as const] : [];
    }));
  }

  /**
   * Holds back every edit of the roots for which `whyNot` gives a reason, and the edits to the files
   * in `byFile`, which may belong to no root. True if there was any.
   */
  holdBackRoots(
    whyNot: (folder: string, edited: readonly string[]) => Diagnostic | undefined,
    byFile: ReadonlyMap<string, Diagnostic> = new Map(),
  ): boolean {
    const affected = this.#affected ??= new AffectedRoots(this.#tree, this.#groups);
    const fileOf = ({ pin }: EditGroup) => pin.definition.file.name;
    const inFiles = this.#groups.flatMap((group) => {
      const why = group.change && byFile.get(fileOf(group));
      return why ? [[group, why] as const] : [];
    });
    const inRoots = affected.roots.flatMap((root) => {
      const groups = affected.groupsIn(root).filter(({ change }) => change);
      const why = whyNot(homeOf(root).path, groups.map(fileOf));
      return why ? groups.map((group) => [group, why] as const) : [];
    });
    return this.#hold([...inFiles, ...inRoots]);
  }

  /** Each root that an edit reaches, with the changes that reach it. */
  changesByRoot(): Map<ModuleGraph, Item[]> {
    const affected = this.#affected ??= new AffectedRoots(this.#tree, this.#groups);
    return new Map(affected.roots.flatMap((root) => {
      const changes = affected.groupsIn(root).flatMap(({ change }) => change ?? []);
      return changes.length > 0 ? [[root, changes] as const] : [];
    }));
  }

  /**
   * Lets a source correct or refuse each change, once. The users of a definition then have to agree
   * again. True if anything came out differently.
   */
  async confirm(check: (change: Item) => Item | Promise<Item>): Promise<boolean> {
    const fresh = this.#groups.filter(({ change, option }) =>
      change && option && !this.#confirmed.has(option)
    );
    const changed = await allFinished(fresh.map(async (group) => {
      const { given } = group;
      const checked = await allFinished(given.map(async (one) => await check(one)));
      const isAsGiven = checked.every((one, at) => one === given[at]);
      if (!isAsGiven) {
        const users = checked.map((wish) => ({ pin: wish.pin, wish }));
        group.replaceWith(agree(users, { ...this.#editor, compromises: undefined }));
      }
      if (group.option) this.#confirmed.add(group.option);
      return isAsGiven ? [] : [group];
    }));
    this.#verify(changed.flat());
    return changed.flat().length > 0;
  }

  #changes(): Changed<Item>[] {
    return this.#groups.map(({ change }) => change).filter((change) => change !== undefined);
  }

  #hold(reasons: readonly (readonly [EditGroup<Item>, Diagnostic])[]): boolean {
    for (const [group, why] of reasons) group.holdBack(why);
    this.#verify(reasons.map(([group]) => group));
    return reasons.length > 0;
  }

  /** One edit may need another, so what is left is verified again until nothing more drops out. */
  #verify(groups: readonly EditGroup[]): void {
    for (let changed = new Set(groups); changed.size > 0;) {
      this.#files = this.#loader = undefined;
      const after = () => this.loader;
      // Values come first: an edit that is not what was planned says nothing about constraints.
      const ofValues = this.#values.refusals(changed, after);
      if (ofValues.length > 0) {
        changed = changed.union(refuseEach(ofValues));
        continue;
      }
      changed = refuseEach([...this.#roots.refusals(changed, after), ...this.#ci.refusals()]);
      if (changed.size === 0) changed = new Set(this.#groups.filter((group) => group.retry()));
    }
  }

  #wishesOf(users: readonly User<Item>[]): Item[] {
    return wishesOf(users.filter(({ pin }) => this.#selects(pin)));
  }

  #outcomesOf(group: EditGroup<Item>, why: Diagnostic | undefined): readonly Item[] {
    const { option, change, users } = group;
    if (option) {
      const given = change ? option.given : option.given.filter(({ pin }) => this.#selects(pin));
      return why ? given.map((one) => ({ ...one, why })) : given;
    }
    const status = why?.severity === "error" ? "failed" : "skipped";
    return this.#wishesOf(users).map((one) =>
      one.status === "changed" ? { ...one, status, why } : one
    );
  }

  /** Groups that stay for one reason get one warning, which counts them. */
  #reasons(): Map<EditGroup, Diagnostic> {
    const held = this.#groups.filter((group) =>
      group.users.some(({ wish }) => wish?.status === "changed") && group.why
    );
    return new Map([...Map.groupBy(held, ({ why }) => why!)].flatMap(([why, groups]) => {
      const isNamed = ({ file, line }: Pick<Diagnostic, "file" | "line">) =>
        file === why.file && (why.line ?? line) === line;
      const others = groups.filter(({ pin }) => !isNamed(pin) && !isNamed(definedAt(pin)));
      const whole = withOtherPins(why, others.map(({ pin }) => definedAt(pin)));
      return groups.map((group) => [group, whole] as const);
    }));
  }
}

/** Moves each refused group on by one option, however many refusals it has. Gives those groups. */
function refuseEach(refusals: readonly Refusal[]): Set<EditGroup> {
  const first = new Map(refusals.toReversed().map((refusal) => [refusal.group, refusal]));
  // The options of the other groups are noted before any group moves on to its next.
  const noted = [...first.values()].map((refusal) => {
    const others = refusal.dependsOn?.filter((one) => one !== refusal.group) ?? [];
    return { ...refusal, optionsThen: new Map(others.map((one) => [one, one.option])) };
  });
  for (const refusal of noted) refusal.group.refuse(refusal);
  return new Set(first.keys());
}
