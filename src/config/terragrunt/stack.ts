// The units that a Terragrunt stack generates, with the values that it passes them.
import { MAX_MODULES_IN_A_ROOT } from "../../base/limits.ts";
import { childOf, join, nameOf, resolve } from "../../base/path.ts";
import { withLimits } from "../../hcl/site.ts";
import { knownText, objectValue, type Value } from "../../hcl/value.ts";
import type { Folder } from "../loader.ts";
import { withoutUnknownSecrets } from "../module_instance.ts";
import type { ModuleSource } from "../module_source.ts";
import type { OpenedFile } from "../scope.ts";
import { STACK_FILE, type TerragruntBlock, UNIT_FILES } from "./blocks.ts";
import { TerragruntConfig, type TerragruntScope } from "./terragrunt_config.ts";
import { unitSource } from "./unit.ts";

export interface StackComponent {
  readonly block: TerragruntBlock;
  /** The scope of the stack file that holds the block. */
  readonly scope: TerragruntScope;
  readonly values?: Value;
  /** The unit or inner stack, if its files are in the checkout. */
  readonly config?: TerragruntConfig;
  /** The stack copies those very files, and not a release of them. */
  readonly isLocal: boolean;
}

const DEEPEST = 10;

/** The components of a stack, and of the stacks inside it. */
export function stackComponents(stack: TerragruntConfig): StackComponent[] {
  const components: StackComponent[] = [];
  const pending = [{ config: stack, depth: 0, isLocal: true }];
  for (const { config: { own: scope, dir }, depth, ...outer } of pending) {
    for (const block of scope.blocks.components) {
      const valueOf = (name: string) =>
        block.args.has(name) ? scope.evaluate(block.args.get(name)!) : undefined;
      const values = valueOf("values");
      const text = knownText(withoutUnknownSecrets(valueOf("source") ?? null));
      const source = text === undefined ? undefined : unitSource(text, scope.folder.realPath);
      const opened = componentFile(source, scope, block);
      const isLocal = outer.isLocal && source?.type === "local";
      const hidden = valueOf("no_dot_terragrunt_stack") === true ? "" : ".terragrunt-stack";
      const placement = {
        dir: join(dir, hidden, knownText(valueOf("path")) ?? block.label),
        values: values ?? objectValue([]),
      };
      const config = opened && new TerragruntConfig(opened, placement);
      if (components.push({ block, scope, values, config, isLocal }) === MAX_MODULES_IN_A_ROOT) {
        return components;
      }
      if (config && isStack(config) && depth < DEEPEST) {
        pending.push({ config, depth: depth + 1, isLocal });
      }
    }
  }
  return components;
}

/** `stackComponents` for the stack in a folder, worked out once. */
export function componentsIn(folder: Folder): readonly StackComponent[] {
  return folder.once(readComponents);
}

function readComponents(folder: Folder): StackComponent[] {
  return stackComponents(new TerragruntConfig({ folder, file: folder.file(STACK_FILE) }));
}

export function isStack({ own }: TerragruntConfig): boolean {
  return nameOf(own.file.path) === STACK_FILE;
}

/**
 * A catalog often names its own units by their remote address. Such a unit is read from the
 * checkout, if the checkout has it and it names the same repository.
 */
function componentFile(
  source: ModuleSource | undefined,
  scope: TerragruntScope,
  block: TerragruntBlock,
): OpenedFile | undefined {
  const { realPath } = scope.folder;
  if (source?.type !== "local" && source?.type !== "git") return undefined;
  const site = scope.siteAt(block);
  const isRemote = source.type === "git" && !/^(file:\/\/)?\//.test(source.url);
  const path = source.type === "local"
    ? resolve(realPath, source.path)
    : join(isRemote ? scope.boundary.top : source.url.replace(/^file:\/\//, ""), source.subdir);
  let opened: OpenedFile | undefined;
  withLimits(site, () => {
    const name = [...UNIT_FILES, STACK_FILE].find((one) => scope.find(childOf(path, one), site));
    opened = name === undefined ? undefined : scope.openConfig(childOf(path, name), site);
    return null;
  });
  if (!opened || !isRemote) return opened;
  const repository = source.url.replace(/\.git$/, "").split(/[/:]/).slice(-2).join("/");
  const { source: content } = opened.file;
  return content.text(0, content.bytes.length).includes(repository) ? opened : undefined;
}
