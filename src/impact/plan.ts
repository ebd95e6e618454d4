// What Terraform would plan for a call after an upgrade.

export interface PlanItem {
  /**
   * Relative to the call, with its keys: `module.db.aws_db_instance.this[0]`. It begins with the
   * call's own key, if that has one. `[*]` stands for keys that are not known, `output.id` for an
   * output that the caller reads, and `*` for the whole module.
   */
  readonly address: string;
}

export interface PlanChange extends PlanItem {
  readonly arguments: readonly string[];
  /** As HCL, for the arguments whose values are short and are written in the module. */
  readonly values?: Readonly<Record<string, { readonly from: string; readonly to: string }>>;
}

export interface UnsureItem extends PlanItem {
  readonly reason: string;
}

export interface Plan {
  readonly add: readonly PlanItem[];
  readonly change: readonly PlanChange[];
  readonly destroy: readonly PlanItem[];
  readonly unsure: readonly UnsureItem[];
}

export const EMPTY_PLAN: Plan = { add: [], change: [], destroy: [], unsure: [] };

export function unknownPlan(reasons: readonly string[]): Plan {
  return { ...EMPTY_PLAN, unsure: reasons.map((reason) => ({ address: "*", reason })) };
}

export function isEmptyPlan({ add, change, destroy, unsure }: Plan): boolean {
  return add.length + change.length + destroy.length + unsure.length === 0;
}

/** The items of several plans, each once. A call that several roots reach has a plan in each. */
export function mergePlans(plans: readonly Plan[]): Plan {
  const some = [...new Set(plans)].filter((one) => !isEmptyPlan(one));
  if (some.length <= 1) return some[0] ?? EMPTY_PLAN;
  const distinct = <Item>(itemsOf: (plan: Plan) => readonly Item[]) => [
    ...new Map(some.flatMap(itemsOf).map((one) => [JSON.stringify(one), one])).values(),
  ];
  return {
    add: distinct(({ add }) => add),
    change: distinct(({ change }) => change),
    destroy: distinct(({ destroy }) => destroy),
    unsure: distinct(({ unsure }) => unsure),
  };
}

/** `1 to destroy, 2 to add, 1 unsure`, or `no change`. */
export function describePlan({ add, change, destroy, unsure }: Plan): string {
  const lists = { "to destroy": destroy, "to add": add, "to change": change, unsure };
  return Object.entries(lists).filter(([, items]) => items.length > 0)
    .map(([words, items]) => `${items.length.toLocaleString("en")} ${words}`).join(", ") ||
    "no change";
}
