// A literal may be read in ways that no definition shows: as a key, in a condition, or as a part
// of another version. So the tree is evaluated again, as the edits would leave it.
import { type Diagnostic, formatPlace } from "../base/diagnostic.ts";
import { dependencyOf } from "../pins/dependency.ts";
import { aboutPin, definedAt, definitionKey, describePin, type Pin } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import { changesIn, computedFinding, loaderAfter, type Outcome, skipped } from "./outcome.ts";

/** A pin that is not what the plan says, after the edits. */
interface Surprise {
  readonly pin: Pin;
  readonly becomes?: Pin;
}

/** Takes back each edit after which some pin is not what the plan says. */
export function withoutSideEffects(tree: Tree, outcomes: Outcome[]): Outcome[] {
  const before = tree.pins.filter(({ isDirect }) => !isDirect);
  // A computed version may be made from the literal of any other pin.
  const hasComputed = before.some((pin) => pin.definition.form === "computed" && pin.version);
  const changes = changesIn(outcomes).filter(({ pin }) => hasComputed || !pin.isDirect);
  if (changes.length === 0) return outcomes;
  const firstSurprise = (some: readonly Outcome[]): Surprise | undefined => {
    const planned = new Map(
      some.flatMap(({ pin, users = [pin], to }) => users.map((user) => [user, to])),
    );
    const after = tree.indirectPins(loaderAfter(tree.loader, some));
    const at = before.findIndex((pin, at) =>
      !pin.isUnused && !isAsPlanned(pin, after[at], planned.get(pin))
    );
    const pin = before[at] ?? after[before.length];
    return pin && { pin, becomes: after[at] };
  };
  const affected = new Map<Outcome, Surprise>();
  let safe: Outcome[] = [];
  // Halving finds the few edits at fault without evaluating the tree once for each edit.
  const tryOut = (edits: Outcome[][]): void => {
    const together = safe.concat(edits.flat());
    const surprise = firstSurprise(together);
    if (!surprise) {
      safe = together;
    } else if (edits.length === 1) {
      for (const outcome of edits[0]!) affected.set(outcome, surprise);
    } else {
      tryOut(edits.slice(0, edits.length >> 1));
      tryOut(edits.slice(edits.length >> 1));
    }
  };
  tryOut([...Map.groupBy(changes, ({ pin }) => definitionKey(pin)).values()]);
  return outcomes.map((one) =>
    affected.has(one) ? skipped(one, sideEffectFinding(one, affected.get(one)!)) : one
  );
}

function sideEffectFinding(
  { pin, users = [pin], to }: Outcome,
  { pin: other, becomes }: Surprise,
): Diagnostic {
  if (users.includes(other)) {
    if (becomes?.value.type !== "expression") return computedFinding(pin, to!);
    const predicate = `should be "${to}", but with that value ${becomes.value.reason}`;
    return aboutPin(pin, "warning", "computed-version", predicate, "change both places by hand");
  }
  const effect = `${describePin(other)} at ${formatPlace(other)} (${other.tier ?? "no tier"})`;
  return {
    severity: "warning",
    code: "shared-definition",
    message: `this version is shared, which holds back ${describePin(pin)}: ` +
      `changing it would also change ${effect}`,
    ...definedAt(pin),
    fix: "give each of them a local or variable of its own",
  };
}

function isAsPlanned(before: Pin, after: Pin | undefined, to: string | undefined): boolean {
  if (after?.name !== before.name || after.user !== before.user) return false;
  if (to === undefined) {
    return after.version === before.version && after.resolvedSource === before.resolvedSource;
  }
  const { value } = after;
  return ("tag" in value ? value.tag.prefix + value.tag.number : after.version) === to &&
    dependencyOf(after) === dependencyOf(before);
}
