import type { Random } from "../support/random.ts";

function version(random: Random): string {
  const parts = [random.below(4), random.below(3), random.below(3)].slice(
    0,
    random.pick([1, 2, 3, 3]),
  );
  return parts.join(".") +
    (parts.length === 3 ? random.pick(["", "", "", "", "", "", "-rc.1", "+b1"]) : "");
}

/** A constraint in Terraform's syntax or, now and then, in npm's. */
export function generatedConstraint(random: Random): string {
  const condition = (...operators: string[]) =>
    random.pick(operators) + random.pick(["", " ", " "]) + version(random);
  const comma = random.pick([", ", ","]);
  const simple = () =>
    random.pick([
      () => random.pick(["", "", "= ", "v"]) + version(random),
      () => condition("~>", "~>", ">=", ">", "<", "<="),
      () => condition(">=", ">=", ">", "~>") + comma + condition("<", "<", "<="),
      () =>
        [
          condition("~>", ">="),
          condition("!="),
          ...random.some(1, () => condition("!=", "<", ">=")),
        ].join(comma),
      () => random.pick([condition("^", "~"), `${random.below(4)}.x`, "*"]),
    ])();
  return random.below(8) === 0 ? `${simple()} || ${simple()}` : simple();
}
