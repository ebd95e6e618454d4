// The units that a Terragrunt stack generates, with the values that it passes them.
import { MAX_MODULES_IN_A_ROOT } from "../../base/limits.ts";
import { childOf, join, resolve } from "../../base/path.ts";
import { SourceFile } from "../../base/source_file.ts";
import { withLimits } from "../../hcl/site.ts";
import { knownText, objectValue, type Value } from "../../hcl/value.ts";
import { ConfigFile } from "../declarations.ts";
import type { Folder } from "../loader.ts";
import type { ModuleCall } from "../module.ts";
import { withoutUnknownSecrets } from "../module_instance.ts";
import type { ModuleSource } from "../module_source.ts";
import { FileContent, placeOf } from "../parsed_file.ts";
import { type OpenedFile, reachOfExpressions } from "../scope.ts";
import { type ComponentBlock, STACK_FILE, UNIT_FILES } from "./blocks.ts";
import { TerragruntConfig, type TerragruntScope } from "./terragrunt_config.ts";
import { unitSource } from "./unit.ts";

export interface StackComponent {
  readonly block: ComponentBlock;
  /** The scope of the file that holds the block. */
  readonly scope: TerragruntScope;
  /** The folder that it is generated in. */
  readonly dir: string;
  /** Its source, if that is known. */
  readonly call?: ModuleCall;
  readonly values?: Value;
  /** The unit or inner stack, if its files are in the checkout or have been fetched. */
  readonly config?: TerragruntConfig;
  /** Where they are not: what its `autoinclude` block alone makes of it. */
  readonly overrides?: TerragruntConfig;
  /** The stack copies those very files, and not a release of them. */
  readonly isLocal: boolean;
}

const MAX_DEPTH = 10;
const MAIN_FILES = [...UNIT_FILES, STACK_FILE];

/** The components of a stack, and of the stacks inside it. */
export function stackComponents(stack: TerragruntConfig): StackComponent[] {
  const components: StackComponent[] = [];
  const pending = [{ config: stack, depth: 0, isLocal: true }];
  for (const { config: outer, depth, isLocal } of pending) {
    for (const { block, scope } of outer.components) {
      const component = componentOf(block, scope, isLocal);
      if (components.push(component) === MAX_MODULES_IN_A_ROOT) return components;
      const config = component.config ?? component.overrides;
      if (config?.isStack && depth < MAX_DEPTH) {
        pending.push({ config, depth: depth + 1, isLocal: component.isLocal });
      }
    }
  }
  return components;
}

function componentOf(
  block: ComponentBlock,
  scope: TerragruntScope,
  isInLocalStack: boolean,
): StackComponent {
  const { config: stack, config: { own: { folder } } } = scope;
  const [written, values] = ["source", "values"].map((name) =>
    block.args.has(name) ? scope.evaluate(block.args.get(name)!) : undefined
  );
  const text = knownText(withoutUnknownSecrets(written ?? null));
  const call = text === undefined ? undefined : {
    name: block.label,
    text,
    source: unitSource(text, folder.realPath),
    place: placeOf(block.args.get("source")!),
  };
  const dir = stack.dirOf(block, scope) ?? join(stack.dir, ".terragrunt-stack", block.label);
  const autoInclude = block.autoInclude && { file: block.autoInclude, scope };
  const placement = { dir, stack, values: values ?? objectValue([]), autoInclude };
  const opened = componentFile(call?.source, stack.own, block) ?? fetchedFile(folder, dir);
  const config = opened && new TerragruntConfig(opened, placement);
  const overrides = !config && autoInclude
    ? new TerragruntConfig({ folder, file: emptyFile(block) }, placement)
    : undefined;
  const isLocal = isInLocalStack && call?.source.type === "local";
  return { block, scope, dir, call, values, config, overrides, isLocal };
}

function fetchedFile({ loader }: Folder, dir: string): OpenedFile | undefined {
  const fetched = loader.settings.fetchedUnits?.get(dir);
  const folder = fetched && loader.folder(fetched.folder, fetched.package);
  const name = MAIN_FILES.find((one) => folder?.has(one));
  return folder && name ? { folder, file: folder.file(name) } : undefined;
}

/** Stands for the file of a component that is not at hand. */
function emptyFile({ type }: ComponentBlock): ConfigFile {
  const name = type === "stack" ? STACK_FILE : "terragrunt.hcl";
  return new ConfigFile(name, FileContent.of(new SourceFile(name, new Uint8Array())));
}

/** The files that a stack is made of, with those of the stacks inside it. */
export function filesOfStack(folder: Folder): ConfigFile[] {
  if (!folder.has(STACK_FILE)) return [];
  const inner = componentsIn(folder).flatMap(({ scope }) => scope.config.layers);
  return [...new Set([folder.file(STACK_FILE), ...inner.map(({ file }) => file)])];
}

/** The stack in a folder. */
export function stackIn(folder: Folder): TerragruntConfig {
  return folder.once(readStack);
}

function readStack(folder: Folder): TerragruntConfig {
  return new TerragruntConfig({ folder, file: folder.file(STACK_FILE) });
}

/** `stackComponents` for the stack in a folder, worked out once. */
export function componentsIn(folder: Folder): readonly StackComponent[] {
  return folder.once(readComponents);
}

function readComponents(folder: Folder): StackComponent[] {
  return stackComponents(stackIn(folder));
}

/**
 * A catalog often names its own units by their remote address. Such a unit is read from the
 * checkout, if the checkout has it and it names the same repository.
 */
function componentFile(
  source: ModuleSource | undefined,
  scope: TerragruntScope,
  block: ComponentBlock,
): OpenedFile | undefined {
  const { realPath } = scope.folder;
  if (source?.type !== "local" && source?.type !== "git") return undefined;
  const site = scope.siteAt(block);
  const isRemote = source.type === "git" && !/^(file:\/\/)?\//.test(source.url);
  const path = source.type === "local" ? resolve(realPath, source.path) : join(
    isRemote ? reachOfExpressions(scope.folder).top : source.url.replace(/^file:\/\//, ""),
    source.subdir,
  );
  let opened: OpenedFile | undefined;
  withLimits(site, () => {
    const name = MAIN_FILES.find((one) => scope.find(childOf(path, one), site));
    opened = name === undefined ? undefined : scope.openConfig(childOf(path, name), site);
    return null;
  });
  if (!opened || !isRemote) return opened;
  const repository = source.url.replace(/\.git$/, "").split(/[/:]/).slice(-2).join("/");
  const { source: content } = opened.file;
  return content.text(0, content.bytes.length).includes(repository) ? opened : undefined;
}
