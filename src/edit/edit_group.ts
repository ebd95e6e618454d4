// The edits to one definition of a version. They are made for all its users, or for none.
import type { Diagnostic } from "../base/diagnostic.ts";
import type { Edit } from "../base/edit.ts";
import { groupUsers, type Pin } from "../pins/pin.ts";
import { isChange, type Outcome } from "../plan/outcome.ts";

/** What a command wants for one pin, and later what became of it. */
export type Proposal =
  & Pick<Outcome, "pin" | "users" | "status" | "to" | "why">
  & Partial<Pick<Outcome, "entry">>;

/** A proposal that changes its pin. */
export type Changed<Item extends Proposal = Proposal> = Item & { readonly to: string };

/** A pin that uses a definition. `wish` is what it would get if it were the only user. */
export interface User<Item extends Proposal = Proposal> {
  readonly pin: Pin;
  readonly wish?: Item;
  /** It is not known whether it uses the definition. It can hold the edit back, but gets no outcome. */
  readonly isUnsure?: boolean;
}

/** One text that could serve all the users of a definition. */
export interface Option<Item extends Proposal = Proposal> {
  /** What the users get from it. None is `changed` if the present text already serves. */
  readonly given: readonly Item[];
  /** It admits several tiers' versions at once, so something else has to keep them apart. */
  readonly isWidened?: boolean;
  /** It comes from a later step, planned on the edited tree. That plan has shown it to be useful. */
  readonly isAdopted?: boolean;
  /** Set if some user gets less than it wants. */
  readonly shortfall?: Diagnostic;
}

/** What differs between the commands that edit. */
export interface Editor<Item extends Proposal> {
  /** Follows a pin's name, in the reason why it stays: "was not changed". */
  readonly consequence: string;
  editsFor(change: Changed<Item>): readonly Edit[];
  /** The texts to try where not all users can have their own wish, the best first. */
  compromises?(users: readonly User<Item>[]): Option<Item>[] | undefined;
  /** The warning for a pin whose definition has another use. `cause` names that use. */
  explainSharing(pin: Pin, cause: string): Diagnostic;
  /** The warning for users that do not agree. */
  explainDisagreement(users: readonly User<Item>[]): Diagnostic;
  /** Why a pin is not what its change should have made it. Undefined if it is. */
  whyNotAsPlanned(change: Changed<Item>, after: Pin | undefined): Diagnostic | undefined;
}

/** A reason against the option that a group has now. */
export interface Refusal {
  readonly group: EditGroup;
  /** Absent if the option does no harm, but helps no tier. */
  readonly why?: Diagnostic;
  /** A group that is in the way. If that one is held back, its reason is given for both. */
  readonly blockedBy?: EditGroup;
  /** The groups that are part of the cause. If one takes another option, this one is tried again. */
  readonly dependsOn?: readonly EditGroup[];
}

interface PastRefusal extends Refusal {
  /** The options that the groups in `dependsOn` had at the time. */
  readonly optionsThen: ReadonlyMap<EditGroup, Option | undefined>;
}

const MAX_RETRIES = 2;
const NO_REFUSALS: readonly PastRefusal[] = [];

/** The users of one definition, and the texts to try for it. Each refusal moves on to the next. */
export class EditGroup<Item extends Proposal = Proposal> {
  users: readonly User<Item>[];
  #options: readonly Option<Item>[];
  /** Worded once, since groups that stay for one reason are found by the identity of its warning. */
  #disagreement: Diagnostic | (() => Diagnostic);
  #refusals: readonly PastRefusal[] = NO_REFUSALS;
  #isExplaining = false;
  #heldBy?: Diagnostic;
  #retries = 0;
  #pin?: Pin;
  #places?: readonly Pin[];
  #wishes?: Map<string | null, Item | undefined>;

  constructor(
    users: readonly User<Item>[],
    options: readonly Option<Item>[],
    disagreement: () => Diagnostic,
  ) {
    this.users = users;
    this.#options = options;
    this.#disagreement = disagreement;
  }

  /** One of the users, for what they all have in common. */
  get pin(): Pin {
    return this.#pin ??= (this.users.find(({ wish }) => isChange(wish)) ?? this.users[0]!).pin;
  }

  /** One user for each place that uses the definition. */
  get places(): readonly Pin[] {
    if (this.users.length === 1) return [this.pin];
    return this.#places ??= groupUsers(this.users.map(({ pin }) => pin)).map(([pin]) => pin!);
  }

  /** What the users in a tier want. */
  wishFor(tier: string | null): Item | undefined {
    this.#wishes ??= new Map(this.users.map(({ pin, wish }) => [pin.tier, wish]));
    return this.#wishes.get(tier);
  }

  /** Undefined once the group is held back. */
  get option(): Option<Item> | undefined {
    return this.#heldBy ? undefined : this.#options[this.#refusals.length];
  }

  /** What the users get from the present option. */
  get given(): readonly Item[] {
    return this.option?.given ?? [];
  }

  /** The change that is written. Undefined if the text stays. */
  get change(): Changed<Item> | undefined {
    return this.option?.given.find(isChange);
  }

  /** The version that one of the users has once the present option is written. */
  versionAfter({ file, line, version }: Pin): string | null {
    const { change } = this;
    if (!change) return version;
    const own = this.given.find(({ pin }) => pin.file === file && pin.line === line);
    return (own ?? change).to ?? version;
  }

  get hasFallback(): boolean {
    return this.option !== undefined && this.#refusals.length + 1 < this.#options.length;
  }

  /** Why some user does not get its wish. Of several reasons, the one against widening is given. */
  get why(): Diagnostic | undefined {
    const { option } = this;
    // Two groups may each be in the other's way.
    if (option && !option.shortfall || this.#isExplaining) return undefined;
    if (this.#heldBy) return this.#heldBy;
    const refusal = this.#refusals.find(({ why }, at) => why && this.#options[at]!.isWidened) ??
      (option ? undefined : this.#refusals.findLast(({ why }) => why));
    this.#isExplaining = true;
    const why = refusal?.blockedBy?.why ?? refusal?.why;
    this.#isExplaining = false;
    return why ?? option?.shortfall ?? this.#wordDisagreement();
  }

  #wordDisagreement(): Diagnostic {
    const known = this.#disagreement;
    return this.#disagreement = typeof known === "function" ? known() : known;
  }

  /** Goes on to the next option, if there is one. */
  refuse(refusal: PastRefusal): void {
    this.#refusals = [...this.#refusals, refusal];
  }

  /** Gives up every option, for good. */
  holdBack(why: Diagnostic): void {
    this.#heldBy ??= why;
  }

  /** Starts again if an edit that caused a refusal has changed since. True if it did. */
  retry(): boolean {
    const isOutdated = this.#refusals
      .some(({ optionsThen }) =>
        optionsThen.entries().some(([group, option]) => group.option !== option)
      );
    if (!isOutdated || this.#heldBy || this.#retries === MAX_RETRIES) return false;
    this.#retries++;
    this.#refusals = [];
    return true;
  }

  get wasRefused(): boolean {
    return this.#refusals.length > 0;
  }

  /** Tries a text before all the others. */
  tryFirst(option: Option<Item>): void {
    this.#options = [option, ...this.#options];
    this.#refusals = [];
  }

  /** Takes the users and options of another group for the same definition. A shortfall is kept. */
  replaceWith(other: EditGroup<Item>): void {
    const shortfall = this.why;
    this.users = other.users;
    this.#options = other.#options.map((option) => ({ ...option, shortfall }));
    this.#disagreement = other.#disagreement;
    this.#refusals = [];
  }
}
