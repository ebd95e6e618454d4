// The blocks of a module that hold expressions, and which of their arguments count.
import type { Block } from "../hcl/syntax.ts";
import type { ConfigFile } from "./declarations.ts";

/** The blocks whose arguments may read a resource or a module, with the number of their labels. */
export const LABEL_COUNTS: Readonly<Record<string, number>> = {
  resource: 2,
  data: 2,
  ephemeral: 2,
  action: 2,
  module: 1,
  output: 1,
  variable: 1,
  provider: 1,
  check: 1,
  import: 0,
};

/** What Terraform never evaluates in a block: an import's address, and what `overrides` set again. */
export function unevaluatedNames(
  type: string,
  { labels }: Block,
  overrides: readonly ConfigFile[],
): string[] {
  const count = Object.hasOwn(LABEL_COUNTS, type) ? LABEL_COUNTS[type]! : "optional";
  const namesIn = (other: Block) =>
    String(other.labels) === String(labels) ? other.body.names().map(({ name }) => name) : [];
  const replaced = overrides.flatMap((file) => file.readBlocks(type, count, namesIn));
  return type === "import" ? [...replaced, "to"] : replaced;
}
