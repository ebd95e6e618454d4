// Finds the expressions of a module that mention some names. Nothing else is parsed.
import { byteString } from "../base/bytes.ts";
import { remember } from "../base/remember.ts";
import type { Span } from "../base/source_file.ts";
import type { ConfigFile } from "../config/declarations.ts";
import { LABEL_COUNTS, unevaluatedNames } from "../config/expression_blocks.ts";
import { isOverride, type Module } from "../config/module.ts";
import type { Argument, ParsedFile } from "../config/parsed_file.ts";
import { isJson } from "../hcl/parse.ts";
import type { Body } from "../hcl/syntax.ts";
import { addressOf } from "./provider_blocks.ts";

/** An argument, with the names that the blocks around it give a meaning. */
export interface ExpressionSite {
  readonly argument: Argument;
  /** What other expressions read it by: the name of a local, an output or a module's input. */
  readonly name: string;
  /** `each`, and those of `dynamic` blocks, outermost first. */
  readonly iterators: readonly { readonly name: string; readonly forEach: Argument }[];
  /** The address of the resource that `self` is. */
  readonly self?: string;
}

/** These arguments hold addresses, and not expressions. */
const ADDRESSES = new Set(["ignore_changes", "provider", "providers", "depends_on"]);

// Building the same pattern for each module would add about 1% to a run.
const patterns = new Map<string, RegExp>();

/** The expressions in which one of the names follows a dot or a quote. */
export function sitesMentioning(module: Module, names: ReadonlySet<string>): ExpressionSite[] {
  const key = [...names].join(" ");
  return remember(module.once(siteCache), key, () => {
    const pattern = remember(patterns, key, () => {
      const choices = [...names].map((name) =>
        RegExp.escape(byteString(new TextEncoder().encode(name)))
      );
      return new RegExp(`[."]\\s*(?:${choices.join("|")})(?!\\w)`, "g");
    });
    return module.files.flatMap((file) => {
      const text = file.body ? file.source.byteText() : "";
      const offsets = Array.from(text.matchAll(pattern), ({ index }) => index);
      return offsets.length === 0 ? [] : sitesAt(file, offsets, module);
    });
  });
}

/** The `value` of each output. */
export function outputsOf(module: Module): ReadonlyMap<string, Argument> {
  return module.once(readOutputs);
}

function readOutputs({ files }: Module): Map<string, Argument> {
  const outputs = files.flatMap((file) =>
    file.readBlocks("output", 1, ({ labels: [name], body }) => {
      const value = file.argument(body.attribute("value"));
      return value && { name: name!, value };
    })
  );
  return new Map(outputs.map(({ name, value }) => [name, value]));
}

function siteCache(): Map<string, ExpressionSite[]> {
  return new Map();
}

function sitesAt(file: ConfigFile, offsets: readonly number[], module: Module): ExpressionSite[] {
  const holdsOne = ({ start, end }: Span) => offsets.some((at) => at >= start && at < end);
  const later = module.files.slice(module.files.indexOf(file) + 1).filter(isOverride);
  return Object.entries({ ...LABEL_COUNTS, locals: 0 }).flatMap(([type, count]) =>
    file.readBlocks(type, count, (block) => {
      if (!holdsOne(block)) return [];
      const { labels } = block;
      const self = count === 2 ? addressOf(type as "resource", labels[0]!, labels[1]) : undefined;
      const skipped = new Set(unevaluatedNames(type, block, later));
      const iterator = type === "locals" ? undefined : "each";
      const sites = sitesIn(block.body, { file, holdsOne, iterators: [], self }, iterator, skipped);
      return type === "output" ? sites.map((site) => ({ ...site, name: labels[0]! })) : sites;
    })
  );
}

interface Search extends Omit<ExpressionSite, "argument" | "name"> {
  readonly file: ParsedFile;
  holdsOne(span: Span): boolean;
}

/** `iterator` is the name that the body's `for_each` defines. */
function sitesIn(
  body: Body,
  outer: Search,
  iterator?: string,
  skipped?: ReadonlySet<string>,
): ExpressionSite[] {
  const { file, holdsOne, self } = outer;
  const forEach = iterator === undefined ? undefined : file.argument(body.attribute("for_each"));
  const iterators = forEach ? [...outer.iterators, { name: iterator!, forEach }] : outer.iterators;
  const names = new Set(body.names().map(({ name }) => name)).difference(skipped ?? new Set());
  // In JSON any other block reads like an object, which has the same expressions.
  const types = [...names].filter((name) =>
    !isJson(file.source) || name === "dynamic" || name === "content" && iterator !== "each" &&
      iterator !== undefined
  );
  const own = body.attributes().filter(holdsOne).filter(({ name }) =>
    names.has(name) && !(isJson(file.source) && types.includes(name)) &&
    !(ADDRESSES.has(name) && (self !== undefined || iterator === "each"))
  ).map((attribute) => ({
    argument: file.argument(attribute)!,
    name: attribute.name,
    iterators: attribute.name === "for_each" ? outer.iterators : iterators,
    self,
  }));
  const nested = types.flatMap((type) =>
    body.blocks(type, Number(type === "dynamic")).filter(holdsOne).flatMap((block) => {
      const named = block.body.attribute("iterator");
      const name = named
        ? file.source.text(named.valueStart, named.end).replaceAll('"', "")
        : block.labels[0];
      return sitesIn(block.body, { ...outer, iterators }, type === "dynamic" ? name : undefined);
    })
  );
  return [...own, ...nested];
}
