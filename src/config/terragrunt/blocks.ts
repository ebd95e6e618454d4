// What one Terragrunt file declares. No value is judged here.
import type { Block } from "../../hcl/syntax.ts";
import { type ConfigFile, readModuleBlock } from "../declarations.ts";
import type { Argument, Located } from "../parsed_file.ts";

export const UNIT_FILES = ["terragrunt.hcl.json", "terragrunt.hcl"];
export const STACK_FILE = "terragrunt.stack.hcl";

export interface TerragruntBlock extends Located {
  /** Empty if the block has none. */
  readonly label: string;
  readonly args: ReadonlyMap<string, Argument>;
}

export interface TerragruntBlocks {
  /** The attributes of the top level. */
  readonly args: ReadonlyMap<string, Argument>;
  readonly include: readonly TerragruntBlock[];
  readonly terraform: readonly TerragruntBlock[];
  readonly extraArguments: readonly TerragruntBlock[];
  readonly features: readonly TerragruntBlock[];
  readonly generate: readonly TerragruntBlock[];
  /** The `unit` and `stack` blocks of a stack. */
  readonly components: readonly TerragruntBlock[];
}

export function terragruntBlocks(file: ConfigFile): TerragruntBlocks {
  return file.once(readBlocks);
}

function readBlocks(file: ConfigFile): TerragruntBlocks {
  const blockOf = ({ start, labels, body }: Block): TerragruntBlock => (
    { file, start, label: labels[0] ?? "", args: file.argumentsIn(body) }
  );
  const read = (type: string, labelCount: number | "optional"): TerragruntBlock[] =>
    file.readBlocks(type, labelCount, (block) => {
      // This reports a source that is too long, or is set twice.
      if (type !== "include" && type !== "generate") readModuleBlock(file, block, type);
      return blockOf(block);
    });
  const args = file.argumentsIn(file.body);
  // In JSON, only its content tells whether an include has a label.
  const include = args.get("include")?.attribute.value;
  const isBare = include?.kind === "object" &&
    include.items.some(({ name, value }) => name === "path" && value.kind === "string");
  const generate = read("generate", 1);
  if (generate.length > 0) args.delete("generate");
  return {
    args,
    include: read("include", isBare ? 0 : "optional"),
    terraform: read("terraform", 0),
    get extraArguments() {
      return file.readBlocks(
        "terraform",
        0,
        ({ body }) => body.blocks("extra_arguments", 1).map(blockOf),
      );
    },
    get features() {
      return file.readBlocks("feature", 1, blockOf);
    },
    generate,
    components: [...read("unit", 1), ...read("stack", 1)],
  };
}
