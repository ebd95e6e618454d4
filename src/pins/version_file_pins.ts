// The pins in version files. The users of one are the roots for which it is the nearest.
import { type Diagnostic, diagnosticFrom, Failure } from "../base/diagnostic.ts";
import { childOf } from "../base/path.ts";
import { isUtf16 } from "../base/source_file.ts";
import type { ConfigFile } from "../config/declarations.ts";
import type { Engine } from "../config/engine.ts";
import type { Folder, Loader } from "../config/loader.ts";
import { graphsAmong, homeOf } from "../config/root_graphs.ts";
import { isLibraryModule } from "../config/root_roles.ts";
import { STACK_FILE } from "../config/terragrunt/blocks.ts";
import { componentsIn } from "../config/terragrunt/stack.ts";
import {
  homeOfVersionFile,
  nearestToolVersions,
  type ToolVersion,
  toolVersionsIn,
} from "../config/version_files.ts";
import { parseTag, type Tag } from "../version/tag.ts";
import { deployedAmong, userKey, usersOfRoot } from "./deployments.ts";
import { makePin, type PinInit, type PinUser } from "./extractor.ts";
import type { Pin } from "./pin.ts";

/** `paths` are version files of the tree, and `folders` its folders of configuration. */
export function versionFilePins(
  loader: Loader,
  { paths, folders, engine }: {
    paths: readonly string[];
    folders: readonly Folder[];
    engine: Engine;
  },
): Pin[] {
  const wanted = new Set(paths);
  const homes = new Set(paths.map((path) => homeOfVersionFile(path)!));
  const versions = [...homes].flatMap((home) => toolVersionsIn(loader.at(home)))
    .filter(({ file, text }) => wanted.has(file.path) && tagOfToolVersion(text));
  if (versions.length === 0) return [];
  const users = new Map(versions.map((version): [ToolVersion, PinUser[]] => [version, []]));
  const tools = new Set(versions.map(({ tool }) => tool));
  const graphs = graphsAmong(folders, engine);
  for (const graph of deployedAmong(graphs).filter((one) => !isLibraryModule(one))) {
    for (const tool of tools) {
      if (tool === "terragrunt" && !graph.unit) continue;
      for (const version of nearestToolVersions(homeOf(graph), tool)) {
        users.get(version)?.push(...usersOfRoot(graph));
      }
    }
  }
  // A stack whose units are all remote has no graph, and still runs the tools.
  const stacks = folders.filter((one) => one.has(STACK_FILE));
  const copied = new Set(stacks.flatMap(componentsIn).map(({ config }) => config?.own.folder));
  for (const folder of stacks) {
    const user = childOf(folder.path, STACK_FILE);
    const tier = loader.settings.tierOf(user);
    if (tier === null && copied.has(folder)) continue;
    for (const version of [...tools].flatMap((tool) => nearestToolVersions(folder, tool))) {
      users.get(version)?.push({ user, tier });
    }
  }
  return [...users].flatMap(([{ tool, text, file, start, end }, found]) => {
    const tag = tagOfToolVersion(text)!;
    const init: PinInit = {
      construct: "version_file",
      name: tool,
      source: tool,
      version: {
        version: text,
        value: { type: "tag", tag, isSeries: tag.version.parts.length === 2 },
        definition: { file: file.source, start: start + tag.prefix.length, end, form: "text" },
      },
      at: { file, start },
      isEvaluated: true,
      markable: [],
    };
    const alone = { user: file.path, tier: loader.settings.tierOf(file.path) };
    const distinct = new Map(found.map((user) => [userKey(user), user]));
    return (found.length > 0 ? [...distinct.values()] : [alone]).map((user) => makePin(init, user));
  });
}

/** Undefined for `latest`, `min-required`, `latest:^1.5` and the like. */
export function tagOfToolVersion(text: string): Tag | undefined {
  return /^v?\d/.test(text) ? parseTag(text) : undefined;
}

/** A warning for a version file that cannot be read. Terraform itself does not need the file. */
export function unreadVersionFile({ content: { source }, path }: ConfigFile): Diagnostic[] {
  const warning = { severity: "warning", file: path, line: 1 } as const;
  if (source instanceof Failure) return [{ ...diagnosticFrom(source), ...warning }];
  const message = "the version file is UTF-16, so it was not read";
  return isUtf16(source.bytes)
    ? [{ ...warning, code: "encoding", message, fix: "save it as UTF-8" }]
    : [];
}
