// The file of HashiCorp's terraform-bundle, which is written in HCL 1.
import { Failure, type FileLine } from "../base/diagnostic.ts";
import type { SourceFile } from "../base/source_file.ts";
import { suggestOneOf } from "../base/suggest.ts";
import {
  isBuiltIn,
  parseProviderAddress,
  type ProviderAddress,
} from "../config/provider_address.ts";
import { parse } from "../hcl/parse.ts";
import type { Attribute, Body, Expression, StringLiteral } from "../hcl/syntax.ts";
import { type Constraint, parseConstraint } from "../version/constraint.ts";
import { parseVersion, type Version } from "../version/version.ts";

export interface BundleFile {
  readonly core: Version;
  /** One for each constraint of each provider. */
  readonly providers: readonly BundleProvider[];
}

export interface BundleProvider {
  readonly address: ProviderAddress;
  readonly constraint: Constraint;
  readonly place: FileLine;
}

/** HCL 1 makes no difference between `name { ... }` and `name = { ... }`. */
interface Item {
  readonly name: string;
  readonly start: number;
  /** Absent for a block. */
  readonly value?: Expression;
  /** Present for a block or an object. */
  children?(): Item[];
}

/** Throws a `Failure` with the line and column of the first fault. */
export function readBundleFile(file: SourceFile): BundleFile {
  const top = known(file, itemsOf(parse(file, "hcl1")), ["terraform", "providers"]);
  const section = (name: string) =>
    top.filter((item) => item.name === name).flatMap((item) => childrenOf(file, item));
  const version = single(file, known(file, section("terraform"), ["version"]), "version");
  if (!version) throw fault(file, 0, 'the file has no terraform { version = "..." }');
  return {
    core: coreVersion(file, stringOf(file, version)),
    providers: section("providers").flatMap((provider) => wishesOf(file, provider)),
  };
}

function coreVersion(file: SourceFile, { value, start }: StringLiteral): Version {
  const version = parseVersion(value.replace(/^=\s*/, ""));
  if (version && version.parts.length <= 3) return version;
  throw fault(file, start, `Terraform's version must be exact, and "${value}" is not`);
}

function wishesOf(file: SourceFile, provider: Item): BundleProvider[] {
  const settings = provider.children && known(file, provider.children(), ["versions", "source"]);
  const versions = settings ? single(file, settings, "versions") : provider;
  const source = settings && single(file, settings, "source");
  const text = source ? stringOf(file, source).value : provider.name;
  const address = parseProviderAddress(text, "terraform");
  if (!address || isBuiltIn(address)) {
    const message = `"${text}" is not the address of a provider that can be bundled`;
    throw fault(file, (source ?? provider).start, message, "write it as [HOST/]NAMESPACE/TYPE");
  }
  const listed = versions?.value?.kind === "tuple" ? versions.value.items : [];
  if (listed.length === 0) {
    const message = `provider "${provider.name}" has no list of versions`;
    throw fault(file, (versions ?? provider).start, message, 'write versions = ["~> 1.0"]');
  }
  return listed.map((value) => {
    const written = stringOf(file, { name: "versions", start: value.start, value });
    const constraint = parseConstraint(written.value, "provider");
    if ("rejected" in constraint) throw fault(file, value.start, constraint.rejected);
    return { address, constraint, place: { file: file.name, line: file.lineAt(value.start) } };
  });
}

function itemsOf(body: Body): Item[] {
  const attributes = body.attributes();
  const starts = new Set(attributes.map(({ start }) => start));
  const types = new Set(body.names().filter(({ start }) => !starts.has(start)).map((b) => b.name));
  const blocks = [...types].flatMap((name) =>
    body.blocks(name, 0).map((block): Item => ({
      name: [name, ...block.labels].join(" "),
      start: block.start,
      children: () => itemsOf(block.body),
    }))
  );
  return [...attributes.map(itemOf), ...blocks].sort((a, b) => a.start - b.start);
}

function itemOf({ name, start, value }: Attribute): Item {
  const children = value.kind === "object" ? () => value.items.map(itemOf) : undefined;
  return { name, start, value, children };
}

function childrenOf(file: SourceFile, item: Item): Item[] {
  if (item.children) return item.children();
  throw fault(file, item.start, `"${item.name}" must be a block`);
}

function known(file: SourceFile, items: Item[], names: string[]): Item[] {
  const odd = items.find(({ name }) => !names.includes(name));
  if (!odd) return items;
  throw fault(file, odd.start, `"${odd.name}" is not expected here`, suggestOneOf(odd.name, names));
}

function single(file: SourceFile, items: Item[], name: string): Item | undefined {
  const [first, second] = items.filter((item) => item.name === name);
  if (second) throw fault(file, second.start, `"${name}" is set twice`);
  return first;
}

function stringOf(file: SourceFile, { name, start, value }: Item): StringLiteral {
  if (value?.kind === "string") return value;
  throw fault(file, start, `"${name}" takes literal text in quotes`);
}

function fault(file: SourceFile, at: number, message: string, fix?: string): Failure {
  const { place } = file.failureAt(at, message);
  return new Failure("bundle-file", message, { ...place, fix });
}
