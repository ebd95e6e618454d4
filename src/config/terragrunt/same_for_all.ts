// Thousands of units may include one file. What does not depend on the unit is evaluated once.
import { termOf } from "../../hcl/evaluate.ts";
import { subterms } from "../../hcl/expression_parser.ts";
import type { Argument } from "../parsed_file.ts";
import { PURE_FUNCTIONS } from "../scope.ts";

/** True if some arguments read nothing but the environment, and the name `allowed`. */
export function isSameForAll(args: readonly Argument[], allowed?: string): boolean {
  const terms = args.map(({ file, attribute }) => termOf(file.source, attribute));
  for (const term of terms) {
    const isFixed = term.kind === "call"
      ? term.name === "get_env" || PURE_FUNCTIONS.has(term.name)
      : term.kind !== "name" || term.name === allowed;
    if (!isFixed) return false;
    for (const inner of subterms(term)) terms.push(inner);
  }
  return true;
}
