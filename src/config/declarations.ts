// What one file declares, before override files are merged in. No value is judged here.
import { MAX_SOURCE_BYTES } from "../base/limits.ts";
import type { Attribute, Block, Body, ObjectLiteral } from "../hcl/syntax.ts";
import { Word } from "../hcl/word.ts";
import { type Argument, type Located, ParsedFile } from "./parsed_file.ts";

/** A block that override files can change. */
export interface Declaration extends Located {
  /** What messages call it. It is unique within a valid module. */
  readonly key: string;
  /** The block's label or the provider's local name. */
  readonly name: string;
}

/** The offsets of a block's or an object's `{`, and of the byte after its `}`. */
export interface Braces {
  readonly open: number;
  readonly end: number;
}

export interface ModuleBlock extends Declaration, Braces {
  readonly source?: Argument;
  readonly version?: Argument;
}

export interface TerraformBlock extends Located, Braces {
  readonly requiredVersion?: Argument;
  readonly requiredProviders: readonly RequiredProviders[];
}

export interface RequiredProviders extends Located {
  readonly entries: readonly ProviderEntry[];
}

export interface ProviderEntry extends Declaration {
  /** Undefined in the old form `name = "constraint"`. */
  readonly object?: ObjectLiteral;
  readonly source?: Argument;
  readonly version?: Argument;
}

export interface Variable extends Declaration {
  readonly default?: Argument;
  readonly type?: Argument;
  readonly nullable?: Argument;
  /** The conditions of its `validation` blocks. */
  readonly conditions?: readonly Argument[];
}

export interface ProviderBlock extends Declaration {
  readonly version?: Argument;
}

/** `name` is the local name of the provider that the type implies. */
export interface Resource extends Declaration {
  /** The local name in its `provider` argument. */
  readonly provider?: string;
}

const MODULE = new Word("module");
const REFERENCE = /^[\s(${]*([\p{L}_][\p{L}\p{N}_-]*)(?:\s*\.\s*([\p{L}_][\p{L}\p{N}_-]*))?/u;

/** A file of configuration. Each kind of block is read when it is first asked for. */
export class ConfigFile extends ParsedFile {
  #modules?: readonly ModuleBlock[];
  #terraform?: readonly TerraformBlock[];
  #providers?: readonly ProviderBlock[];
  #resources?: readonly Resource[];
  #imports?: readonly Resource[];
  #language?: readonly Argument[];
  #locals?: readonly Argument[];
  #variables?: readonly Variable[];

  /** The `opentofu` constraints of `language` blocks. */
  get language(): readonly Argument[] {
    return this.#language ??= this.readBlocks(
      "language",
      0,
      ({ body }) =>
        body.blocks("compatible_with", 0).flatMap((one) =>
          this.argument(one.body.attribute("opentofu")) ?? []
        ),
    );
  }

  /** Undefined if there is none, so that an override file keeps those of the block it overrides. */
  #conditionsIn(variable: Body): Argument[] | undefined {
    const read = ({ body }: Block) => this.argument(body.attribute("condition"));
    const conditions = this.readBlocks("validation", 0, read, variable);
    return conditions.length > 0 ? conditions : undefined;
  }

  /** In the order of the file. A name that is defined twice is there twice. */
  get locals(): readonly Argument[] {
    return this.#locals ??= this.readBlocks(
      "locals",
      0,
      ({ body }) => [...this.argumentsIn(body).values()],
    );
  }

  get variables(): readonly Variable[] {
    return this.#variables ??= this.readBlocks(
      "variable",
      1,
      ({ labels: [name], start, body }) => ({
        file: this,
        start,
        key: `variable "${name}"`,
        name: name!,
        default: this.argument(body.attribute("default")),
        type: this.argument(body.attribute("type")),
        nullable: this.argument(body.attribute("nullable")),
        conditions: this.#conditionsIn(body),
      }),
    );
  }

  get modules(): readonly ModuleBlock[] {
    // JSON can spell a name with escapes.
    return this.#modules ??= this.path.endsWith(".json") || this.content.mayHold(MODULE)
      ? this.readBlocks("module", 1, (block) => readModuleBlock(this, block, block.labels[0]!))
      : [];
  }

  get terraform(): readonly TerraformBlock[] {
    return this.#terraform ??= this.readBlocks("terraform", 0, (block) => ({
      file: this,
      start: block.start,
      open: block.open,
      end: block.end,
      requiredVersion: this.argument(block.body.attribute("required_version")),
      requiredProviders: readRequiredProviders(this, block.body),
    }));
  }

  get providers(): readonly ProviderBlock[] {
    return this.#providers ??= this.readBlocks("provider", 1, ({ labels: [name], start, body }) => {
      const alias = body.attribute("alias")?.value;
      const version = body.attribute("version");
      return {
        file: this,
        start,
        key: `provider "${name}${alias?.kind === "string" ? `.${alias.value}` : ""}"`,
        name: name!,
        version: this.argument(version?.value.kind === "null" ? undefined : version),
      };
    });
  }

  get resources(): readonly Resource[] {
    const read = (mode: string, body?: Body): Resource[] =>
      this.readBlocks(mode, 2, (block) => readResource(this, block, mode, block.labels), body);
    return this.#resources ??= [
      ...["resource", "data", "ephemeral", "action"].flatMap((mode) => read(mode)),
      ...this.readBlocks("check", 1, ({ body }) => read("data", body)),
    ];
  }

  /** Each has the key of the resource that it imports into. Those of child modules are left out. */
  get imports(): readonly Resource[] {
    return this.#imports ??= this.readBlocks("import", 0, (block) => {
      const to = referenceIn(this, block, "to");
      return to && to[0] !== "module" ? readResource(this, block, "resource", to) : undefined;
    });
  }
}

/** A file of a Terraform stack. Its components are its modules. */
export class StackFile extends ConfigFile {
  #components?: readonly ModuleBlock[];
  #top?: readonly TerraformBlock[];

  override get modules(): readonly ModuleBlock[] {
    const read = (type: string, labelCount: number) =>
      this.readBlocks(type, labelCount, (block) => {
        const name = block.labels[0] ?? `${type}.${this.path}:${block.start}`;
        return {
          ...readModuleBlock(this, block, block.labels[0] ?? type),
          key: `${type} "${name}"`,
        };
      });
    return this.#components ??= [
      ...read("component", 1),
      ...read("stack", 1),
      ...read("removed", 0),
    ];
  }

  /** `required_providers` stands at the top level. */
  override get terraform(): readonly TerraformBlock[] {
    const place = { file: this, start: 0, open: 0, end: 0 };
    return this.#top ??= [{ ...place, requiredProviders: readRequiredProviders(this, this.body) }];
  }

  /** Each must be in `required_providers`, and has no version of its own. */
  override get providers(): readonly ProviderBlock[] {
    return [];
  }
}

/** A test file. Its modules are those of its `run` blocks, each named after its run. */
export class TestFile extends ConfigFile {
  #runs?: readonly ModuleBlock[];

  override get modules(): readonly ModuleBlock[] {
    return this.#runs ??= this.readBlocks(
      "run",
      1,
      ({ labels, body }) =>
        body.blocks("module", 0).map((block) => readModuleBlock(this, block, labels[0]!)),
    );
  }
}

function readRequiredProviders(file: ParsedFile, parent: Body | undefined): RequiredProviders[] {
  return file.readBlocks("required_providers", 0, ({ start, body }) => ({
    file,
    start,
    entries: body.attributes().flatMap((one) => file.guard(() => readEntry(file, one)) ?? []),
  }), parent);
}

/** Also reads the blocks of test files and of Terragrunt that take a `source`. */
export function readModuleBlock(file: ParsedFile, block: Block, name: string): ModuleBlock {
  const { start, open, end, body } = block;
  const source = body.attribute("source");
  if (source && source.end - source.start > MAX_SOURCE_BYTES) {
    const message = "this source is longer than the limit of 16 KiB";
    throw file.source.failureAt(source.value.start, message, "limit");
  }
  return {
    file,
    start,
    open,
    end,
    key: `module "${name}"`,
    name,
    source: file.argument(source),
    version: file.argument(body.attribute("version")),
  };
}

function readEntry(file: ParsedFile, entry: Attribute): ProviderEntry {
  const { name, start, value } = entry;
  if (value.kind === "other" && value.fault) throw value.fault;
  const object = value.kind === "object" ? value : undefined;
  const item = (key: string) => file.argument(object?.items.findLast((one) => one.name === key));
  const version = object ? item("version") : file.argument(entry);
  return { file, start, key: `provider "${name}"`, name, object, source: item("source"), version };
}

function readResource(
  file: ParsedFile,
  block: Block,
  mode: string,
  [type, name]: readonly string[],
): Resource {
  return {
    file,
    start: block.start,
    key: `${mode} "${type}.${name}"`,
    name: type!.split("_", 1)[0]!.toLowerCase(),
    provider: referenceIn(file, block, "provider")?.[0],
  };
}

/** The first two names of a reference, which JSON and older files write in quotes. */
function referenceIn({ source }: ParsedFile, block: Block, name: string): string[] | undefined {
  const value = block.body.attribute(name)?.value;
  if (!value) return undefined;
  const text = value.kind === "string" ? value.value : source.text(value.start, value.end);
  const match = REFERENCE.exec(text);
  if (match) return match.slice(1);
  throw source.failureAt(value.start, `"${name}" is not a reference`, "invalid-configuration");
}
