// The files of configuration that `generate` blocks write into a unit.
import type { FileLine } from "../../base/diagnostic.ts";
import { join, nameOf } from "../../base/path.ts";
import { remember } from "../../base/remember.ts";
import { EmbeddedFile } from "../../hcl/embedded_file.ts";
import { possibleStrings } from "../../hcl/flow.ts";
import type { Block, Body } from "../../hcl/syntax.ts";
import {
  is,
  knownText,
  sortedEntries,
  type Text,
  Unknown,
  unknownIn,
  type Value,
} from "../../hcl/value.ts";
import { ConfigFile } from "../declarations.ts";
import { fileKind, readByEngine } from "../file_kind.ts";
import type { Module } from "../module.ts";
import { FileContent, placeOf } from "../parsed_file.ts";
import { terragruntBlocks } from "./blocks.ts";
import { isSameForAll } from "./same_for_all.ts";
import type { TerragruntConfig, TerragruntScope } from "./terragrunt_config.ts";

export const UNIT_SKIPPED = "unit-skipped";

export interface GeneratedFile {
  readonly place: FileLine;
  /** Its contents, with a hole wherever something is unknown. Absent if it is unread or removed. */
  readonly file?: ConfigFile;
  /** What may be written instead of `file`, where that depends on something unknown. */
  readonly candidates?: readonly ConfigFile[];
  /** Its path in the unit, if that is known. */
  readonly path?: string;
  /** With `if_exists = "skip"`, a file of that name in the module is kept instead. */
  readonly yields: boolean;
  /** Set if what is unknown could change the providers. */
  readonly unknown?: Unknown;
}

/** The generated files that are in force. Those that Terraform does not read are left out. */
export function generatedFiles({ layers }: TerragruntConfig): GeneratedFile[] {
  const byName = new Map<string, GeneratedFile | undefined>();
  for (const scope of layers) {
    const { args, generate } = scope.blocks;
    if (!args.has("generate") && generate.length === 0) continue;
    const shared = scope.file.once(sharedFiles);
    const files = shared.files ?? generatedBy(scope);
    if (shared.isSameForAll) shared.files = files;
    for (const [name, file] of files) byName.set(name, file);
  }
  return [...byName.values()].filter((one) => one !== undefined);
}

type NamedFiles = [name: string, file: GeneratedFile | undefined][];

/** A file whose `generate` blocks read nothing but the environment gives every unit the same. */
function sharedFiles(file: ConfigFile): { isSameForAll: boolean; files?: NamedFiles } {
  const { args, generate } = terragruntBlocks(file);
  const settings = generate.flatMap((block) => [...block.args.values()]);
  return { isSameForAll: !args.has("generate") && isSameForAll(settings) };
}

function generatedBy(scope: TerragruntScope): NamedFiles {
  const { blocks: { args, generate }, generate: all, folder } = scope;
  return (is(all, "object") ? sortedEntries(all) : [["generate", all] as const]).map(
    ([name, settings]) => {
      const generated = readGenerated(
        settings,
        placeOf(generate.find(({ label }) => label === name) ?? args.get("generate")!),
      );
      const isIgnored = folder.loader.settings.ignoreGenerated.includes(name);
      return [name, generated && isIgnored ? { ...generated, unknown: undefined } : generated];
    },
  );
}

export const MAY_HOLD_PINS = /required_providers|required_version|\bmodule\b/;

function readGenerated(settings: Value, place: FileLine): GeneratedFile | undefined {
  const setting = (name: string) => is(settings, "object") ? settings.entries.get(name) : settings;
  const because = (value: Value | undefined) =>
    unknownIn(value) ?? new Unknown("it is not a string", place);
  const disable = setting("disable");
  const yields = knownText(setting("if_exists")) === "skip";
  const written = knownText(setting("path"));
  const path = written === undefined ? "generated.tf" : join(written);
  if (fileKind(nameOf(path)) !== "configuration") return undefined;
  if (knownText(disable) === "true") {
    const removes = knownText(setting("if_disabled"))?.startsWith("remove") &&
      written !== undefined;
    return removes ? { place, path, yields: false } : undefined;
  }
  const contents = setting("contents");
  const unsure = (unknown: Unknown): GeneratedFile => {
    const candidates = (is(contents, "text") ? [contents] : possibleStrings(contents ?? null))
      .filter(({ text }) => MAY_HOLD_PINS.test(text))
      .map((text) => readContents(nameOf(path), text, place).file);
    const isInUnit = written !== undefined && !path.includes("/");
    return { place, path: isInUnit ? path : undefined, yields, unknown, candidates };
  };
  if (written === undefined) return unsure(because(setting("path")));
  if (path.includes("/")) return unsure(new Unknown("it is written into another folder", place));
  if (!is(contents, "text")) return unsure(because(contents));
  const { file, isOpen } = readContents(path, contents, place);
  const changesNothing =
    file.modules.length + file.providers.length + file.resources.length === 0 &&
    file.terraform.every(({ requiredProviders }) => requiredProviders.length === 0);
  if (unknownIn(disable) && (isOpen || !changesNothing)) return unsure(unknownIn(disable)!);
  const [fault] = file.diagnostics;
  const unknown = isOpen || fault
    ? unknownIn(contents) ?? new Unknown(`it is not valid: ${fault!.message}`, place)
    : undefined;
  return { place, path, yields, file: file.isDamaged ? undefined : file, unknown };
}

interface Contents {
  readonly text: Text;
  readonly file: ConfigFile;
  /** A hole stands where it could add a provider or a module. */
  readonly isOpen: boolean;
}

// By their first literal. Without this, 1,000 units with the same contents take 1.4 times as long.
const parsed = new WeakMap<object, Map<string, Contents>>();

function readContents(path: string, text: Text, place: FileLine): Contents {
  const known = remember(
    parsed,
    text.pieces[0]?.literal ?? text,
    () => new Map<string, Contents>(),
  );
  const key = `${path}\n${text.text}`;
  const earlier = known.get(key);
  const hasSameLiterals = ({ pieces }: Text) =>
    pieces.every(({ literal }, at) => literal === text.pieces[at]?.literal);
  if (earlier && hasSameLiterals(earlier.text)) return earlier;
  const source = new EmbeddedFile(path, text, place);
  const file = new ConfigFile(path, FileContent.of(source));
  const contents = { text, file, isOpen: source.gaps.some((gap) => !isHarmlessAt(file, gap)) };
  known.set(key, contents);
  return contents;
}

/** Whether a line that is unknown lies in a block whose arguments say nothing of providers. */
function isHarmlessAt(file: ConfigFile, offset: number): boolean {
  const holds = ({ open, end }: Block) => open < offset && offset < end;
  const blocksIn = (body: Body | undefined, types: string[]) =>
    types.flatMap((type) => file.readBlocks(type, 0, (block) => block, body));
  const inTerraform = blocksIn(file.body, ["terraform"]).filter(holds)
    .flatMap((block) =>
      file.guard(() => blocksIn(block.body, ["backend", "cloud", "encryption"])) ?? []
    );
  const others = blocksIn(file.body, [
    "provider",
    "locals",
    "variable",
    "output",
    "resource",
    "data",
  ]);
  return [...inTerraform, ...others].some(holds);
}

/** A module's files once Terragrunt has written its own. One that is not known hides what it replaces. */
export function filesWithGenerated(
  module: Module,
  all: readonly GeneratedFile[],
): readonly ConfigFile[] {
  if (all.length === 0) return module.files;
  const own = new Map(module.files.map((file) => [nameOf(file.path), file]));
  const written = all.filter(({ path, yields }) => path && !(yields && own.has(path)));
  if (written.length === 0) return module.files;
  for (const { path, file } of written) file ? own.set(path!, file) : own.delete(path!);
  return readByEngine([...own.keys()].sort(), module.engine).map((name) => own.get(name)!);
}
