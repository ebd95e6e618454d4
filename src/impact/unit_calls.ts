// The call that a Terragrunt unit makes: its module runs as a root, with the unit's files over it.
import { Failure, type FileLine } from "../base/diagnostic.ts";
import { folderOf, nameOf, pathBelow, resolve } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import type { ConfigFile } from "../config/declarations.ts";
import type { Engine } from "../config/engine.ts";
import { type Folder, overlaidModule } from "../config/loader.ts";
import { Module } from "../config/module.ts";
import { rootScope } from "../config/module_scope.ts";
import { type Argument, byName, placeOf } from "../config/parsed_file.ts";
import { readVarFile } from "../config/scope.ts";
import { UNIT_FILES } from "../config/terragrunt/blocks.ts";
import {
  filesWithGenerated,
  type GeneratedFile,
  generatedFiles,
} from "../config/terragrunt/generated_file.ts";
import type { TerragruntConfig, TerragruntScope } from "../config/terragrunt/terragrunt_config.ts";
import { unitOf } from "../config/terragrunt/unit.ts";
import { unitValues } from "../config/terragrunt/unit_values.ts";
import { isAutomaticVarFile, type Variant } from "../config/variants.ts";
import { withLimits } from "../hcl/site.ts";
import { is, knownText, textValue, Unknown, unknownIn, type Value } from "../hcl/value.ts";
import { NO_MOVES } from "./addresses.ts";
import { objectArguments, unreadFiles } from "./block_calls.ts";
import type { CallArgument, CallArguments, CallSite } from "./call_site.ts";
import { findOutputReads, type OutputRead } from "./output_reads.ts";
import { unitConstraints, variantIn } from "./root_modules.ts";

/** The `dependency` blocks of a tree's units, by the folder that they name. */
export class UnitDependents {
  readonly #byFolder = new Map<string, { config: TerragruntConfig; label: string }[]>();
  /** The blocks whose `config_path` is not known. */
  readonly #unplaced: { config: TerragruntConfig; label: string; why: string }[] = [];

  constructor(configs: readonly TerragruntConfig[]) {
    for (const config of configs) {
      const paths = new Map(
        config.layers.flatMap((scope) =>
          scope.file.readBlocks("dependency", 1, ({ labels, body }) => {
            const path = scope.file.argument(body.attribute("config_path"));
            return path && { label: labels[0]!, path: scope.evaluate(path) };
          }).map(({ label, path }) => [label, path] as const)
        ),
      );
      for (const [label, path] of paths) {
        const text = knownText(path);
        if (text === undefined) {
          this.#unplaced.push({
            config,
            label,
            why: String(unknownIn(path) ?? "it is not a string"),
          });
          continue;
        }
        const named = resolve(config.dir, text);
        const folder = UNIT_FILES.includes(nameOf(named)) ? folderOf(named) : named;
        const { loader } = config.own.folder;
        const real = pathBelow(loader.root, folder) === undefined
          ? undefined
          : loader.follow(folder);
        const target = real && !(real instanceof Failure) ? real.path : folder;
        remember(this.#byFolder, target, () => []).push({ config, label });
      }
    }
  }

  readsOf(folder: string, outputs: ReadonlySet<string>): OutputRead[] {
    return (this.#byFolder.get(folder) ?? []).flatMap((one) => readsBy(one, outputs));
  }

  /** Why it cannot be told whether some reads of these outputs mean this unit or another. */
  doubtsAbout(outputs: ReadonlySet<string>): string[] {
    return this.#unplaced.filter((one) => readsBy(one, outputs).some(({ isGuarded }) => !isGuarded))
      .map(({ config, label, why }) =>
        `the config_path of dependency "${label}" in ${config.own.file.path} is not known: ${why}`
      );
  }
}

function readsBy(
  { config, label }: { config: TerragruntConfig; label: string },
  outputs: ReadonlySet<string>,
): OutputRead[] {
  const reference = ["dependency", label, "outputs"];
  return config.layers.flatMap(({ file }) =>
    findOutputReads({
      files: [file],
      reference,
      isRepeated: false,
      locals: () => byName(file.locals),
      outputs,
    })
  );
}

export function unitCall(
  config: TerragruntConfig,
  variant: Variant,
  engine: Engine,
  dependents: () => UnitDependents,
): CallSite {
  const { folder: home, file } = config.own;
  const inputs = config.own.blocks.args.get("inputs");
  const place = placeOf(inputs ?? config.own.terraform("source")?.block ?? { file, start: 0 });
  const generated = generatedFiles(config);
  const ownFiles = [...home.module(engine).files, ...generated.flatMap((one) => one.file ?? [])];
  // A stack's unit is evaluated with the stack's values, which only its first view has.
  const viewed = (loader: Folder["loader"]) =>
    config.placement.dir ? config : unitOf(loader.folder(home.realPath))!.config;
  return {
    place,
    id: config.dir,
    isStrict: false,
    needsWholePackage: ownFiles.some(({ modules }) => modules.length > 0),
    enter(folder, loader) {
      const view = viewed(loader);
      const layers = [folder, view.own.folder];
      const module = withGenerated(
        overlaidModule(layers, engine),
        view === config ? generated : generatedFiles(view),
      );
      const scope = rootScope(layers, module, variantIn(loader, variant), () => unitValues(view));
      const hasFolders = home.listing.folderNames.some((name) => !name.startsWith("."));
      return { scope, key: "", root: home, overlay: hasFolders ? view.own.folder : undefined };
    },
    constraints: (loader) => unitConstraints(viewed(loader), engine),
    arguments: (folder) => unitArguments(config, variant, folder, place),
    providers: () => ({ passed: () => new Map() }),
    readsOf: (outputs) => dependents().readsOf(config.dir, outputs),
    doubtsAbout: (outputs) => dependents().doubtsAbout(outputs),
    moves: () => NO_MOVES,
    unread: () =>
      [
        ...unreadFiles(config.layers.map((one) => one.file)).map(({ reason }) => reason),
        ...config.unknownInclude ? [`an included file is not known: ${config.unknownInclude}`] : [],
        ...generated.flatMap(({ unknown }) =>
          unknown ? `a generated file is not known: ${unknown}` : []
        ),
      ].map((reason) => ({ reason, isDecisive: true })),
  };
}

/** All that sets a variable, in the order in which a later one wins. */
function unitArguments(
  config: TerragruntConfig,
  variant: Variant,
  source: Folder,
  place: FileLine,
): CallArguments {
  const { folder: home } = config.own;
  const holders = config.layers.flatMap(({ blocks }) => blocks.args.get("inputs") ?? []);
  const inputs = objectArguments(config.inputs, holders, { isText: true });
  const automatic = (folder: Folder) =>
    folder.listing.fileNames.filter(isAutomaticVarFile).map((name) =>
      varFileArguments(folder.file(name))
    );
  const parts: CallArguments[] = [
    // Terragrunt does not pass a null.
    { ...inputs, given: new Map([...inputs.given].filter(([, one]) => one.value() !== null)) },
    environmentArguments(
      [...home.loader.settings.env].map(([name, text]) => [name, textValue(text)]),
      place,
    ),
    ...automatic(source).map(({ given, unknown }) => ({
      given: new Map([...given].map(([name, one]) => [name, { ...one, place, isOwn: true }])),
      unknown,
    })),
    ...automatic(home),
    ...generatedVarFiles(config),
    ...variant.varFiles.map(varFileArguments),
    ...config.layers.flatMap(extraArguments),
  ];
  return {
    given: new Map(parts.flatMap(({ given }) => [...given])),
    unknown: parts.find(({ unknown }) => unknown)?.unknown,
  };
}

function varFileArguments(file: ConfigFile): CallArguments {
  const values = readVarFile(file);
  if (values instanceof Unknown) return { given: new Map(), unknown: String(values) };
  const given = [...file.argumentsIn(file.body)].map(([name, one]): [string, CallArgument] => [
    name,
    { place: placeOf(one), value: () => values.entries.get(name)! },
  ]);
  return { given: new Map(given) };
}

function environmentArguments(variables: [string, Value][], place: FileLine): CallArguments {
  const given = variables.filter(([name]) => name.startsWith("TF_VAR_")).map((
    [name, value],
  ): [string, CallArgument] => [name.slice("TF_VAR_".length), {
    place,
    value: () => value,
    isText: true,
  }]);
  return { given: new Map(given) };
}

/** A `generate` block may write a var file. It is not read, so it could set anything. */
function generatedVarFiles({ layers }: TerragruntConfig): CallArguments[] {
  return layers.flatMap((scope) =>
    scope.blocks.generate.flatMap(({ args, label }) => {
      const path = args.has("path") ? knownText(scope.evaluate(args.get("path")!)) : undefined;
      return path && isAutomaticVarFile(path)
        ? {
          given: new Map(),
          unknown: `generate "${label}" in ${scope.file.path} writes a var file, which is not read`,
        }
        : [];
    })
  );
}

/** The var files, `-var` flags and environment variables of `extra_arguments` blocks. */
function extraArguments(scope: TerragruntScope): CallArguments[] {
  const { file } = scope;
  const blocks = file.readBlocks(
    "terraform",
    0,
    ({ body }) =>
      file.readBlocks("extra_arguments", 1, (block) => file.argumentsIn(block.body), body),
  );
  return blocks.flatMap((args) =>
    [...args].flatMap(([name, argument]) => {
      if (!/^(arguments|env_vars|(required|optional)_var_files)$/.test(name)) return [];
      const site = scope.siteAt(argument);
      let found: CallArguments[] = [];
      const failure = withLimits(site, () => {
        found = readExtra(name, argument, scope);
        return null;
      });
      return failure
        ? { given: new Map(), unknown: `extra_arguments are not known: ${failure}` }
        : found;
    })
  );
}

/** Throws an `Unknown` if it cannot tell which variables are set. */
function readExtra(name: string, argument: Argument, scope: TerragruntScope): CallArguments[] {
  const [site, place, value] = [
    scope.siteAt(argument),
    placeOf(argument),
    scope.evaluate(argument),
  ];
  const varFile = (path: string) => varFileArguments(scope.open(path, site, scope.config.dir).file);
  if (name === "env_vars") {
    const { entries } = site.requireObject(value);
    return [
      environmentArguments([...entries.keys()].map((key) => [key, entries.get(key)!]), place),
    ];
  }
  const items = site.requireItems(value);
  if (name !== "arguments") {
    return items.map((one) => site.requireString(one))
      .filter((path) =>
        name.startsWith("required") || scope.find(resolve(scope.config.dir, path), site)
      )
      .map(varFile);
  }
  const words = items.map((one) => is(one, "text") ? one.text : site.requireString(one));
  return words.flatMap((word, at) => {
    const [, isFile, joined] = /^--?var(-file)?(?:=(.*))?$/s.exec(word) ?? [];
    const operand = /^--?var(-file)?$/.test(word) ? words[at + 1] : joined;
    if (operand === undefined) return [];
    if (isFile) return varFile(operand);
    const unknown = site.unknown("is a flag");
    return environmentArguments([[`TF_VAR_${operand.split("=")[0]}`, unknown]], place);
  });
}

function withGenerated(module: Module, generated: readonly GeneratedFile[]): Module {
  const files = filesWithGenerated(module, generated);
  return files === module.files ? module : new Module(files, module.engine);
}
