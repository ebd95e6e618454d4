import { remember } from "../base/remember.ts";
import type { SourceFile } from "../base/source_file.ts";
import type { ConfigFile } from "../config/declarations.ts";
import { type Engine, ENGINES } from "../config/engine.ts";
import { engineOf } from "../config/file_kind.ts";
import type { Module } from "../config/module.ts";
import type { ModuleSource } from "../config/module_source.ts";
import { type Argument, isLiteral, type Located, placeOf } from "../config/parsed_file.ts";
import { EmbeddedFile } from "../hcl/embedded_file.ts";
import type { Value } from "../hcl/value.ts";
import { Word } from "../hcl/word.ts";
import type { Kind } from "../version/constraint.ts";
import { CONSTRUCTS, type Pin } from "./pin.ts";
import type { PinVersion } from "./pin_version.ts";

/** Finds the pins of one construct in a file. */
export type Extractor = (file: ConfigFile, context: PinContext) => PinInit[];

/** What a file cannot tell alone. */
export interface PinContext {
  readonly hasOverrides: boolean;
  /** The module that the file is part of, as an engine reads it. */
  module(engine: Engine): Module;
  evaluate(argument: Argument): Value;
  /** What `localterraform.com` means here. */
  withBackendHost(source: ModuleSource): ModuleSource;
}

/** What an extractor knows of a pin. */
export interface PinInit
  extends Pick<Pin, "name" | "source" | "origin" | "fault" | "passedVersion"> {
  readonly construct: Pin["construct"];
  /** Only a marker names its own kind. That of any other construct is fixed. */
  readonly kind?: Kind;
  readonly resolvedSource?: string;
  readonly version: PinVersion;
  /** Where it is written. Reports name this line. */
  readonly at: Located;
  /** Whether its source or version is an expression. */
  readonly isEvaluated: boolean;
  /** The offsets of the other lines on which `# hclsemver:ignore` applies to the pin. */
  readonly markable: readonly number[];
}

/** Who gets the version of a pin. */
export type PinUser = Pick<Pin, "user" | "tier">;

export function makePin(init: PinInit, { user, tier }: PinUser, isChild = false): Pin {
  const { at, version: { version, value, definition } } = init;
  const { file, line } = placeOf(at);
  const isDirect = !init.isEvaluated && user === file;
  return {
    kind: init.construct === "marker" ? init.kind! : CONSTRUCTS[init.construct],
    construct: init.construct,
    file,
    line,
    user,
    tier,
    name: init.name,
    source: init.source,
    resolvedSource: init.resolvedSource ?? init.source,
    origin: init.origin,
    version,
    value,
    definition,
    isLiteral: !init.isEvaluated,
    isChild,
    isDirect,
    ignored: isMarked(at.file.source, at.start, init.markable) ||
      !isDirect && isMarked(definition.file, definition.start),
    fault: init.fault,
    passedVersion: init.passedVersion,
  };
}

/** The module for the file's own engine, and then for the other. */
export function modulesOf(file: ConfigFile, context: PinContext): Module[] {
  const engines = engineOf(file.path) === "terraform" ? ENGINES : ENGINES.toReversed();
  return engines.map((engine) => context.module(engine));
}

export function areLiteral(...args: (Argument | undefined)[]): boolean {
  return args.every((one) => !one || isLiteral(one));
}

/** An argument as it is written, less the quotes of a string. */
export function writtenText({ file: { source }, attribute: { value } }: Argument): string {
  if (value.kind === "string" && !(source instanceof EmbeddedFile)) return value.value;
  const quotes = value.kind === "template" || value.kind === "string" ? 1 : 0;
  const [start, end] = [value.start + quotes, value.end - quotes];
  return source instanceof EmbeddedFile
    ? source.originOf(start, end).text
    : source.text(start, end);
}

const MARK_TEXT = "hclsemver:ignore";
const MARK = new Word(MARK_TEXT);
const NO_LINES: ReadonlySet<number> = new Set();
// Without this, a file of 3,000 pins takes 2.5 times as long. A small one is just searched again.
const marks = new WeakMap<SourceFile, ReadonlySet<number>>();
const KEPT_FROM_BYTES = 4096;

function isMarked(file: SourceFile, offset: number, others: readonly number[] = []): boolean {
  const marked = ignoredLines(file);
  return marked.size > 0 && [offset, ...others].some((one) => marked.has(file.lineAt(one)));
}

/** The lines that say `# hclsemver:ignore`. On a line of its own, it covers the next line too. */
function ignoredLines(file: SourceFile): ReadonlySet<number> {
  return file.bytes.length < KEPT_FROM_BYTES
    ? findMarks(file)
    : remember(marks, file, () => findMarks(file));
}

function findMarks(file: SourceFile): ReadonlySet<number> {
  if (MARK.findIn(file.bytes, 0) < 0) return NO_LINES;
  const lines = new Set<number>();
  let examined = 0;
  for (let at = MARK.findIn(file.bytes, 0); at >= 0; at = MARK.findIn(file.bytes, at + 1)) {
    const end = at + MARK_TEXT.length;
    if (/\w/.test(file.text(end, end + 1)) || file.lineAt(at) === examined) continue;
    examined = file.lineAt(at);
    const before = file.text(file.lineStart(at), at);
    if (/#|\/\/|\/\*/.test(before)) lines.add(examined);
    if (/^\s*(#|\/\/|\/\*)/.test(before)) lines.add(examined + 1);
  }
  return lines;
}
