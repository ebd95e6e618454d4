// What one Terragrunt file declares. No value is judged here.
import type { Block, Body } from "../../hcl/syntax.ts";
import { ConfigFile, readModuleBlock } from "../declarations.ts";
import type { Argument, Located } from "../parsed_file.ts";

export const UNIT_FILES = ["terragrunt.hcl.json", "terragrunt.hcl"];
export const STACK_FILE = "terragrunt.stack.hcl";
export const VALUES_FILE = "terragrunt.values.hcl";

export interface TerragruntBlock extends Located {
  /** Empty if the block has none. */
  readonly label: string;
  readonly args: ReadonlyMap<string, Argument>;
}

/** A `unit` or `stack` block. */
export interface ComponentBlock extends TerragruntBlock {
  readonly type: "unit" | "stack";
  /** Its `autoinclude` block, as the file that Terragrunt writes from it. */
  readonly autoInclude?: ConfigFile;
}

/** A block that is read as a file of its own. Its faults are those of the file that holds it. */
class BlockFile extends ConfigFile {
  readonly #outer: ConfigFile;
  readonly #body: Body;

  constructor(outer: ConfigFile, body: Body) {
    super(outer.path, outer.content);
    this.#outer = outer;
    this.#body = body;
  }

  override get body(): Body {
    return this.#body;
  }

  override readBlocks<Item>(
    type: string,
    labelCount: number | "optional",
    read: (block: Block) => Item | readonly Item[] | undefined,
    body: Body = this.#body,
  ): Item[] {
    return this.#outer.readBlocks(type, labelCount, read, body);
  }
}

export function terragruntBlocks(file: ConfigFile): TerragruntBlocks {
  return file.once(readBlocks);
}

function readBlocks(file: ConfigFile): TerragruntBlocks {
  return new TerragruntBlocks(file);
}

export class TerragruntBlocks {
  /** The attributes of the top level. */
  readonly args: ReadonlyMap<string, Argument>;
  readonly include: readonly TerragruntBlock[];
  readonly terraform: readonly TerragruntBlock[];
  readonly generate: readonly TerragruntBlock[];
  readonly components: readonly ComponentBlock[];
  readonly #file: ConfigFile;

  constructor(file: ConfigFile) {
    this.#file = file;
    const args = file.argumentsIn(file.body);
    // In JSON, only its content tells whether an include has a label.
    const include = args.get("include")?.attribute.value;
    const isBare = include?.kind === "object" &&
      include.items.some(({ name, value }) => name === "path" && value.kind === "string");
    this.generate = this.#blocks("generate", 1);
    if (this.generate.length > 0) args.delete("generate");
    this.args = args;
    this.include = this.#blocks("include", isBare ? 0 : "optional");
    this.terraform = file.readBlocks("terraform", 0, (block) => withSource(file, block));
    this.components = this.#components("unit").concat(this.#components("stack"));
  }

  get extraArguments(): TerragruntBlock[] {
    return this.#file.readBlocks(
      "terraform",
      0,
      ({ body }) => body.blocks("extra_arguments", 1).map((one) => blockOf(this.#file, one)),
    );
  }

  get features(): TerragruntBlock[] {
    return this.#blocks("feature", 1);
  }

  #blocks(type: string, labelCount: number | "optional"): TerragruntBlock[] {
    return this.#file.readBlocks(type, labelCount, (block) => blockOf(this.#file, block));
  }

  #components(type: ComponentBlock["type"]): ComponentBlock[] {
    return this.#file.readBlocks(type, 1, (block): ComponentBlock => {
      const [inner] = block.body.blocks("autoinclude", 0);
      const autoInclude = inner && new BlockFile(this.#file, inner.body);
      return { ...withSource(this.#file, block), type, autoInclude };
    });
  }
}

function blockOf(file: ConfigFile, { start, labels, body }: Block): TerragruntBlock {
  return { file, start, label: labels[0] ?? "", args: file.argumentsIn(body) };
}

function withSource(file: ConfigFile, block: Block): TerragruntBlock {
  // This reports a source that is too long, or is set twice.
  readModuleBlock(file, block, "");
  return blockOf(file, block);
}
