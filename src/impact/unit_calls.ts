// The call that a Terragrunt unit makes: its module runs as a root, with the unit's files added.
import { Failure, type FileLine } from "../base/diagnostic.ts";
import { folderOf, nameOf, pathBelow, relative, resolve } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import type { ConfigFile } from "../config/declarations.ts";
import { NO_MOVES } from "../config/instances/moves.ts";
import { type Loader, overlaidModule } from "../config/loader.ts";
import { Module } from "../config/module.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import type { ModuleScope } from "../config/module_scope.ts";
import { type Argument, byName, placeOf } from "../config/parsed_file.ts";
import { rootScope } from "../config/root_scope.ts";
import { UNIT_FILES } from "../config/terragrunt/blocks.ts";
import {
  filesWithGenerated,
  type GeneratedFile,
  generatedFiles,
} from "../config/terragrunt/generated_file.ts";
import type { TerragruntConfig } from "../config/terragrunt/terragrunt_config.ts";
import { unitValues } from "../config/terragrunt/unit_values.ts";
import type { Variant } from "../config/variants.ts";
import { is, knownText, type Unknown, unknownIn } from "../hcl/value.ts";
import { keysOf, unreadFiles } from "./block_calls.ts";
import type { CallArgument, CallArguments, CallSite } from "./call_site.ts";
import { findOutputReads, type OutputRead } from "./output_reads.ts";
import { rootRequirements, runOf, viewOf } from "./root_modules.ts";

/** The `dependency` blocks of a tree's units, by the folder that they name. */
export class UnitDependents {
  readonly #byFolder = new Map<string, { config: TerragruntConfig; label: string }[]>();
  /** The blocks whose `config_path` is not known. */
  readonly #withUnknownPath: { config: TerragruntConfig; label: string; why: string }[] = [];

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
          this.#withUnknownPath.push({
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

  readsOf(folder: string): OutputRead[] {
    return (this.#byFolder.get(folder) ?? []).flatMap(readsBy);
  }

  /** The dependencies that read one of these outputs, from a unit that is not known. */
  whyReadsMayBeMissing(outputs: ReadonlySet<string>): string[] {
    return this.#withUnknownPath.filter((one) =>
      readsBy(one).some(({ name, isGuarded }) => !isGuarded && outputs.has(name ?? ""))
    )
      .map(({ config, label, why }) =>
        `the config_path of dependency "${label}" in ${config.own.file.path} is not known: ${why}`
      );
  }
}

function readsBy({ config, label }: { config: TerragruntConfig; label: string }): OutputRead[] {
  return config.layers.flatMap(({ file }) => file.once(dependencyReads).get(label) ?? []);
}

function dependencyReads(file: ConfigFile): Map<string, OutputRead[]> {
  return findOutputReads({
    files: [file],
    root: "dependency",
    between: "outputs",
    isRepeated: () => false,
    locals: byName(file.locals),
    isRoot: true,
  });
}

export function unitCall(
  graph: ModuleGraph,
  variant: Variant,
  dependents: () => UnitDependents,
): CallSite {
  const { engine } = graph;
  const { config } = graph.unit!;
  const { folder: home, file } = config.own;
  const inputs = config.own.blocks.args.get("inputs");
  const place = placeOf(inputs ?? config.own.terraform("source")?.block ?? { file, start: 0 });
  const generated = generatedFiles(config);
  const ownFiles = [...home.module(engine).files, ...generated.flatMap((one) => one.file ?? [])];
  return {
    place,
    id: config.dir,
    run: runOf(relative(home.loader.root, config.dir), variant),
    address: [],
    rejectsUnknownArguments: false,
    needsWholePackage: ownFiles.some(({ modules }) => modules.length > 0),
    enter(folder, loader) {
      const view = viewOf(graph, loader).unit!.config;
      const layers = [folder, view.own.folder];
      const module = withGenerated(
        overlaidModule(layers, engine),
        view === config ? generated : generatedFiles(view),
      );
      const scope = rootScope(layers, module, variantIn(loader, variant), () => unitValues(view));
      const hasFolders = home.listing.folderNames.some((name) => !name.startsWith("."));
      return { scope, key: "", root: home, overlay: hasFolders ? view.own.folder : undefined };
    },
    // The constraints in the unit's own files are part of the module that `enter` gives.
    requirements: (loader) => rootRequirements(viewOf(graph, loader), variant, []),
    arguments: (scope) => unitArguments(config, scope, place),
    providers: () => ({ passed: () => new Map() }),
    reads: () => dependents().readsOf(config.dir),
    whyReadsMayBeMissing: (outputs) => dependents().whyReadsMayBeMissing(outputs),
    moves: () => NO_MOVES,
    unread: () =>
      [
        ...unreadFiles(config.layers.map((one) => one.file)).map(({ reason }) => reason),
        ...config.unknownInclude ? [`an included file is not known: ${config.unknownInclude}`] : [],
        ...generated.flatMap(({ unknown }) =>
          unknown ? `a generated file is not known: ${unknown}` : []
        ),
      ].map((reason) => ({ reason, mayChangeCall: true })),
  };
}

/** The variables that the model sets for the unit, each with the place where it is written. */
function unitArguments(
  config: TerragruntConfig,
  scope: ModuleScope,
  place: FileLine,
): CallArguments {
  const inInputs = new Map(
    config.layers.flatMap(({ blocks }) => [...keysOf(blocks.args.get("inputs"))]),
  );
  const inPackage = `${scope.folder.package?.name}//`;
  const given = new Map<string, CallArgument>();
  let unknown: Unknown | undefined;
  for (const { values, isText } of scope.inputs.toReversed()) {
    const open = unknownIn(values);
    // What is not known may replace any value that has a lower precedence.
    for (const [name, one] of open ? given : []) {
      const value = open!.withFormula(() => ({
        operation: "variable",
        operands: [values, one.value()],
      }));
      given.set(name, { ...one, value: () => value });
    }
    unknown = open ?? unknown;
    if (!is(values, "object")) continue;
    for (const name of values.entries.keys()) {
      const origin = values.origins?.get(name) as Argument | undefined;
      const isFromModule = origin?.file?.path.startsWith(inPackage);
      const written = origin?.file
        ? !isFromModule && placeOf(origin)
        : isText && inInputs.get(name);
      given.set(name, {
        place: written || place,
        value: () => values.entries.get(name)!,
        isText,
        isFromModule,
      });
    }
  }
  return { given, unknown };
}

function withGenerated(module: Module, generated: readonly GeneratedFile[]): Module {
  const files = filesWithGenerated(module, generated);
  return files === module.files ? module : new Module(files, module.engine);
}

/** The same variant, with its var files as another view of the tree shows them. */
function variantIn(loader: Loader, variant: Variant): Variant {
  const varFiles = variant.varFiles.map(({ path }) => loader.at(folderOf(path)).file(nameOf(path)));
  return { ...variant, varFiles };
}
