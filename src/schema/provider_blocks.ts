// The blocks of a module whose content a provider's schema describes.
import { isOverride, type Module } from "../config/module.ts";
import type { Located, ParsedFile } from "../config/parsed_file.ts";
import type { Block, Body } from "../hcl/syntax.ts";
import { type Mode, typeKey } from "./schema_document.ts";

/** A block's body, or the part of it that one override file gives. */
export interface Layer {
  readonly file: ParsedFile;
  readonly body: Body;
}

export interface SchemaBlock extends Located {
  readonly end: number;
  readonly mode: Mode;
  /** For a provider block, its local name. */
  readonly type: string;
  /** The key of its type in a schema. */
  readonly key: string;
  /** In its module: `aws_eip.web`, `data.aws_vpc.main`, `provider.aws.west`. */
  readonly address: string;
  /** The local name of its provider. */
  readonly provider: string;
  /** A later layer replaces what an earlier one sets. */
  readonly layers: Layer[];
}

const MODES = ["resource", "data", "ephemeral", "action"] as const;

/** A module's blocks, by their addresses. */
export function schemaBlocksOf(module: Module): ReadonlyMap<string, SchemaBlock> {
  return module.once(readSchemaBlocks);
}

function readSchemaBlocks(module: Module): Map<string, SchemaBlock> {
  const providers = new Map(module.resources.map((one) => [one.key, one.provider ?? one.name]));
  const blocks = new Map<string, SchemaBlock>();
  for (const file of module.files) {
    const add = (mode: Mode, block: Block): undefined => {
      const { labels, start, end } = block;
      // Most bodies are never read: nothing that they could set has changed.
      const layer = {
        file,
        get body() {
          return block.body;
        },
      };
      const [type, name] = labels as [string, string?];
      const alias = mode === "provider" ? block.body.attribute("alias")?.value : undefined;
      const address = addressOf(mode, type, alias?.kind === "string" ? alias.value : name);
      const known = blocks.get(address);
      if (known && isOverride(file)) return void known.layers.push(layer);
      const provider = providers.get(`${mode} "${type}.${name}"`) ?? type;
      const key = typeKey(mode, type);
      // The module has a fault for a block that is declared twice.
      blocks.set(address, {
        file,
        start,
        end,
        mode,
        type,
        key,
        address,
        provider,
        layers: [layer],
      });
    };
    file.readBlocks("provider", 1, (block) => add("provider", block));
    for (const mode of MODES) file.readBlocks(mode, 2, (block) => add(mode, block));
    file.readBlocks(
      "check",
      1,
      ({ body }) => file.readBlocks("data", 2, (block) => add("data", block), body),
    );
  }
  return blocks;
}

export function addressOf(mode: Mode, type: string, name: string | undefined): string {
  return `${mode === "resource" ? "" : `${mode}.`}${type}${name === undefined ? "" : `.${name}`}`;
}

/** What a message calls the type of a block. */
export function typeLabel({ mode, type }: Pick<SchemaBlock, "mode" | "type">): string {
  return mode === "provider" ? "the provider block" : addressOf(mode, type, undefined);
}

/** An argument of a block, as its last layer sets it. */
export function argumentIn(layers: readonly Layer[], name: string) {
  const layer = layers.findLast(({ body }) => body.attribute(name));
  return layer?.file.argument(layer.body.attribute(name));
}
