// The pins in version files. The users of one are the roots for which it is the nearest.
import { type Diagnostic, diagnosticFrom, Failure } from "../base/diagnostic.ts";
import { childOf } from "../base/path.ts";
import { isUtf16 } from "../base/source_file.ts";
import type { ConfigFile } from "../config/declarations.ts";
import type { Engine } from "../config/engine.ts";
import type { Folder, Loader } from "../config/loader.ts";
import { placeOf } from "../config/parsed_file.ts";
import { graphsAmong, homeOf } from "../config/root_graphs.ts";
import { isLibraryModule } from "../config/root_roles.ts";
import { STACK_FILE } from "../config/terragrunt/blocks.ts";
import { componentsIn } from "../config/terragrunt/stack.ts";
import {
  homeOfVersionFile,
  misspelledToolsIn,
  nearestToolVersions,
  tierOfEnvironment,
  type ToolVersion,
  toolVersionsIn,
} from "../config/version_files.ts";
import { isToolConstraint, selectedRanges, tagOfToolVersion } from "../version/tool_selector.ts";
import { deployedAmong, userKey, usersOfRoot } from "./deployments.ts";
import { makePin, type PinInit, type PinUser } from "./extractor.ts";
import type { Pin } from "./pin.ts";
import type { PinVersion } from "./pin_version.ts";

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
    .filter((one) => wanted.has(one.file.path) && versionIn(one));
  if (versions.length === 0) return [];
  const users = new Map(versions.map((version): [ToolVersion, PinUser[]] => [version, []]));
  const tools = new Set(versions.map(({ tool }) => tool));
  const graphs = graphsAmong(folders, engine);
  for (const graph of deployedAmong(graphs).filter((one) => !isLibraryModule(one))) {
    const ofRoot = usersOfRoot(graph);
    for (const tool of tools) {
      if (tool === "terragrunt" && !graph.unit) continue;
      for (const user of ofRoot) {
        for (const version of nearestToolVersions(homeOf(graph), tool, user.tier)) {
          users.get(version)?.push(user);
        }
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
    for (const version of [...tools].flatMap((tool) => nearestToolVersions(folder, tool, tier))) {
      users.get(version)?.push({ user, tier });
    }
  }
  return [...users].flatMap(([version, found]) => {
    const { tool, file, start, environment } = version;
    const init: PinInit = {
      construct: "version_file",
      name: tool,
      source: tool,
      version: versionIn(version)!,
      at: { file, start },
      isEvaluated: true,
      markable: [],
    };
    const named = environment && tierOfEnvironment(loader.settings, environment);
    const alone = { user: file.path, tier: named || loader.settings.tierOf(file.path) };
    const distinct = new Map(found.map((user) => [userKey(user), user]));
    return (found.length > 0 ? [...distinct.values()] : [alone]).map((user) => makePin(init, user));
  });
}

/** Undefined for a word or a pattern, which is left alone. */
function versionIn({ text, file, start, end, rank }: ToolVersion): PinVersion | undefined {
  const tag = tagOfToolVersion(text);
  const at = start + (tag?.prefix.length ?? 0);
  const definition = { file: file.source, start: at, end, form: "text" } as const;
  if (tag) {
    const isSeries = tag.version.parts.length === 2;
    return { version: text, value: { type: "tag", tag, isSeries }, definition };
  }
  // Only tenv takes a constraint, and it does not read mise's files.
  return rank === undefined && isToolConstraint(text)
    ? { version: text, value: { type: "constraint", text }, definition }
    : undefined;
}

/** A warning for a version file that cannot be read. Terraform itself does not need the file. */
export function unreadVersionFile({ content: { source }, path }: ConfigFile): Diagnostic[] {
  const warning = { severity: "warning", file: path, line: 1 } as const;
  if (source instanceof Failure) return [{ ...diagnosticFrom(source), ...warning }];
  if (path.endsWith(".toml") && /\r(?!\n)/.test(source.byteText()) && !isUtf16(source.bytes)) {
    const message = "lines end with CR alone, where TOML needs LF or CRLF";
    return [{ ...warning, code: "syntax", message, fix: "save it with LF line ends" }];
  }
  const message = "the version file is UTF-16, so it was not read";
  return isUtf16(source.bytes)
    ? [{ ...warning, code: "encoding", message, fix: "save it as UTF-8" }]
    : [];
}

/** A warning for each entry of a version file whose tool or version is not understood. */
export function unclearVersions(loader: Loader, path: string): Diagnostic[] {
  const home = loader.at(homeOfVersionFile(path)!);
  const unreadable = (at: ToolVersion, message: string, fix: string): Diagnostic => (
    { severity: "warning", code: "unreadable-version", message, ...placeOf(at), fix }
  );
  const isHere = ({ file }: ToolVersion) => file.path === path && !isUtf16(file.source.bytes);
  return [
    ...misspelledToolsIn(home).filter(isHere).map((one) =>
      unreadable(one, `no version manager knows the tool "${one.name}"`, "write it in lower case")
    ),
    ...toolVersionsIn(home).filter((one) => isHere(one) && isUnclear(one.text)).map((one) =>
      unreadable(
        one,
        `it is not known which versions of ${one.tool} this selects, so it was not checked`,
        "write a version, such as 1.9.8",
      )
    ),
  ];
}

/** It names numbers, and so is not meant to follow the constraints as `latest-allowed` does. */
function isUnclear(text: string): boolean {
  return /\d/.test(text) && !/^(path|ref):/.test(text) && !selectedRanges(text);
}
