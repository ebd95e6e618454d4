// What one configuration file says about providers and modules, before any merging.
import { Failure } from "../base/diagnostic.ts";
import { parse } from "../hcl/parse.ts";
import type { SourceFile } from "../base/source_file.ts";
import type { Attribute, Block, Body, Expression } from "../hcl/syntax.ts";
import { impliedLocalName } from "./local_names.ts";

export interface Spot {
  readonly file: string;
  readonly line: number;
}

/** An argument's value. It is judged only after merging, since an override may replace it. */
export interface Setting {
  readonly spot: Spot;
  /** Null for `null`, and undefined for an expression. */
  readonly text: string | null | undefined;
}

/** A block that override files merge into by argument. `key` is unique within a module. */
export interface Mergeable {
  readonly key: string;
  readonly spot: Spot;
}

export interface ProviderEntry {
  readonly name: string;
  readonly spot: Spot;
  readonly source?: Setting;
  readonly version?: Setting;
}

export interface ProviderBlock extends Mergeable {
  readonly name: string;
  readonly version?: Setting;
}

export interface Resource extends Mergeable {
  readonly impliedName: string;
  /** The local name in its `provider` argument. */
  readonly providerName?: string;
}

export interface ModuleBlock extends Mergeable {
  readonly name: string;
  readonly source?: Setting;
  readonly version?: Setting;
}

export interface Declarations {
  readonly requiredProviders: readonly { spot: Spot; entries: readonly ProviderEntry[] }[];
  readonly providers: readonly ProviderBlock[];
  readonly resources: readonly Resource[];
  /** Each has the key of the resource that it imports into. */
  readonly imports: readonly Resource[];
  readonly modules: readonly ModuleBlock[];
}

const ENTRY_KEYS = ["source", "version", "configuration_aliases"];
const REFERENCE = /^[\s(${]*([\p{L}_][\p{L}\p{N}_-]*)(?:\s*\.\s*([\p{L}_][\p{L}\p{N}_-]*))?/u;

export function readDeclarations(file: SourceFile, body: Body = parse(file)): Declarations {
  const checks = labelled(file, body, "check", 1);
  return {
    requiredProviders: body.blocks("terraform", 0)
      .flatMap((terraform) => terraform.body.blocks("required_providers", 0))
      .map((block) => ({
        spot: spotOf(file, block),
        entries: block.body.attributes().map((entry) => readEntry(file, entry)),
      })),
    providers: labelled(file, body, "provider", 1).map((block) => readProvider(file, block)),
    resources: [
      ...["resource", "data", "ephemeral"].flatMap((mode) => readResources(file, body, mode)),
      ...checks.flatMap((check) => readResources(file, check.body, "data")),
    ],
    imports: body.blocks("import", 0).flatMap((block) => readImport(file, block) ?? []),
    modules: labelled(file, body, "module", 1)
      .map((block) => readModule(file, block, block.labels[0]!)),
  };
}

export function readModule(file: SourceFile, block: Block, name: string): ModuleBlock {
  return {
    key: `module "${name}"`,
    spot: spotOf(file, block),
    name,
    source: settingOf(file, block.body.attribute("source")),
    version: settingOf(file, block.body.attribute("version")),
  };
}

export function labelled(file: SourceFile, body: Body, type: string, count: number): Block[] {
  const blocks = body.blocks(type, count);
  const odd = blocks.find(({ labels }) => labels.length !== count);
  if (odd) throw file.failureAt(odd.start, `this ${type} block has the wrong number of labels`);
  return blocks;
}

export function spotOf(file: SourceFile, { start }: { start: number }): Spot {
  return { file: file.name, line: file.lineAt(start) };
}

/** The failure for configuration that Terraform would reject. */
export function invalid(spot: Spot, message: string, fix?: string): Failure {
  return new Failure("invalid-configuration", message, { ...spot, fix });
}

function readEntry(file: SourceFile, entry: Attribute): ProviderEntry {
  const { name, value } = entry;
  const spot = spotOf(file, entry);
  if (value.kind !== "object") return { name, spot, version: settingOf(file, entry) };
  for (const item of value.items) {
    if (!ENTRY_KEYS.includes(item.name)) {
      const fix = `use one of: ${ENTRY_KEYS.join(", ")}`;
      throw invalid(spotOf(file, item), `provider "${name}" has the key "${item.name}"`, fix);
    }
    if (item.name !== "configuration_aliases" && item.value.kind !== "string") {
      const message = `the ${item.name} of provider "${name}" is not a literal string`;
      throw invalid(spotOf(file, item), message, "write it in quotes");
    }
  }
  const setting = (key: string) =>
    settingOf(file, value.items.findLast((item) => item.name === key));
  return { name, spot, source: setting("source"), version: setting("version") };
}

function readProvider(file: SourceFile, block: Block): ProviderBlock {
  const name = block.labels[0]!;
  const alias = settingOf(file, block.body.attribute("alias"))?.text;
  const version = settingOf(file, block.body.attribute("version"));
  return {
    key: `provider "${alias ? `${name}.${alias}` : name}"`,
    spot: spotOf(file, block),
    name,
    version: version?.text === null ? undefined : version,
  };
}

function readResources(file: SourceFile, body: Body, mode: string): Resource[] {
  return labelled(file, body, mode, 2).map((block) => ({
    key: `${mode} "${block.labels.join(".")}"`,
    spot: spotOf(file, block),
    impliedName: impliedLocalName(block.labels[0]!),
    providerName: referenceIn(file, block, "provider")?.[0],
  }));
}

/** An import into a child module implies nothing here. */
function readImport(file: SourceFile, block: Block): Resource | undefined {
  const [type, name] = referenceIn(file, block, "to") ?? [];
  if (type === undefined || type === "module") return undefined;
  return {
    key: `resource "${type}.${name}"`,
    spot: spotOf(file, block),
    impliedName: impliedLocalName(type),
    providerName: referenceIn(file, block, "provider")?.[0],
  };
}

/** The first two names of a reference, which JSON and older files write in quotes. */
function referenceIn(file: SourceFile, block: Block, name: string): string[] | undefined {
  const value = block.body.attribute(name)?.value;
  if (!value) return undefined;
  const text = value.kind === "string" ? value.value : file.text(value.start, value.end);
  const match = REFERENCE.exec(text);
  if (!match) throw invalid(spotOf(file, value), `"${name}" is not a reference`);
  return match.slice(1);
}

function settingOf(file: SourceFile, attribute: Attribute | undefined): Setting | undefined {
  return attribute && { spot: spotOf(file, attribute), text: literalOf(attribute.value) };
}

function literalOf(value: Expression): Setting["text"] {
  if (value.kind === "number") return String(Number(value.text));
  if (value.kind === "null") return null;
  // JSON has no template syntax of its own, but OpenTofu evaluates `${}` there too.
  return value.kind === "string" && !value.value.includes("${") ? value.value : undefined;
}
