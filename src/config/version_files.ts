// The files in which version managers keep the version of Terraform, OpenTofu and Terragrunt.
import { Failure } from "../base/diagnostic.ts";
import { childOf, folderOf, nameOf } from "../base/path.ts";
import type { Span } from "../base/source_file.ts";
import type { ConfigFile } from "./declarations.ts";
import { type Folder, type LoadSettings, nearestCheckout } from "./loader.ts";
import { tierOfFolder } from "./tiers.ts";
import { tomlStrings } from "./toml_strings.ts";

/** The tools whose own versions are pins. */
export const TOOLS = ["terraform", "opentofu", "terragrunt"] as const;

export type Tool = typeof TOOLS[number];

/** What one file says of one tool. It may be a word such as `latest`. */
export interface ToolVersion extends Span {
  readonly tool: Tool;
  /** What the file calls the tool, such as `aqua:hashicorp/terraform`. */
  readonly name: string;
  readonly text: string;
  readonly file: ConfigFile;
  /** For a file that mise reads: its place in mise's order. The highest in a folder wins. */
  readonly rank?: number;
  /** It counts only when the mise environment of this name is chosen. */
  readonly environment?: string;
  /** The path of mise's lock file for it, from the folder that it applies to. */
  readonly lockPath?: string;
}

const OWN_FILES = new Map<string, Tool>([
  [".terraform-version", "terraform"],
  [".tfswitchrc", "terraform"],
  [".tfswitch.toml", "terraform"],
  [".opentofu-version", "opentofu"],
  [".terragrunt-version", "terragrunt"],
  [".tgswitchrc", "terragrunt"],
  [".tgswitch.toml", "terragrunt"],
]);
const ASDF_FILE = ".tool-versions";
/** Lowest first. `*` is any name. A personal `mise.local.toml` is none of them, and is left alone. */
const MISE_FILES = [
  ".config/mise/conf.d/*",
  ".config/mise/config",
  ".config/mise/mise",
  ".config/mise",
  ".mise/conf.d/*",
  ".mise/config",
  "mise/conf.d/*",
  "mise/config",
  "mise",
  ".mise",
];
/** The same for the files of an environment, such as `mise.prd.toml`, which win over all those. */
const MISE_ENVIRONMENT_FILES = [
  ".config/mise/config",
  ".config/mise",
  "mise/config",
  "mise",
  ".mise/config",
  ".mise",
];
const MISE_PATTERNS = [
  ...MISE_FILES.map((name) => misePattern(name, "")),
  ...MISE_ENVIRONMENT_FILES.map((name) => misePattern(name, "\\.(?!local\\.)([\\w-]+)")),
];
const MISE_FOLDERS = [...new Set(MISE_FILES.map(folderOf))].filter((path) => path !== "");
const MISE_TOPS = new Set(MISE_FOLDERS.map((path) => path.split("/")[0]));
const REPOSITORIES: Record<Tool, string> = {
  terraform: "hashicorp/terraform",
  opentofu: "opentofu/opentofu",
  terragrunt: "gruntwork-io/terragrunt",
};

function misePattern(name: string, suffix: string): RegExp {
  const stem = name.replaceAll(".", "\\.").replace("*", "[^/]+");
  return new RegExp(`(?:^|/)${stem}${suffix}\\.toml$`);
}

/** Of the ways to read a path, the one that starts highest: `.config/mise.toml` is not `mise.toml`. */
function miseMatch(
  path: string,
): { rank: number; index: number; environment?: string } | undefined {
  return MISE_PATTERNS.flatMap((pattern, rank) => {
    const match = pattern.exec(path);
    return match ? { rank, index: match.index, environment: match[1] } : [];
  }).sort((a, b) => a.index - b.index)[0];
}

/** A quick test, by name alone. */
export function mayBeVersionFile(name: string): boolean {
  return name.endsWith(".toml") || OWN_FILES.has(name) || name === ASDF_FILE;
}

/** The folder that a version file applies to. Undefined if the path is no version file. */
export function homeOfVersionFile(path: string): string | undefined {
  const name = nameOf(path);
  if (OWN_FILES.has(name) || name === ASDF_FILE) return folderOf(path);
  const match = name.endsWith(".toml") ? miseMatch(path) : undefined;
  return match && path.slice(0, match.index);
}

/** What the version files of a folder say. */
export function toolVersionsIn(folder: Folder): readonly ToolVersion[] {
  return folder.once(readToolVersions).filter(({ name }) => !isMisspelled(name));
}

/** The entries of a folder's version files that mise and asdf pass over, such as `Terraform`. */
export function misspelledToolsIn(folder: Folder): readonly ToolVersion[] {
  return folder.once(readToolVersions).filter(({ name }) => isMisspelled(name));
}

function isMisspelled(name: string): boolean {
  return !name.includes(":") && name !== name.toLowerCase();
}

/** The tier that a mise environment is named after, if there is one. */
export function tierOfEnvironment({ tierOf }: LoadSettings, environment: string): string | null {
  const tier = tierOfFolder(tierOf, environment);
  // With `-dir prd`, every path is prd's.
  const isOfWholeTree = tier === tierOfFolder(tierOf, "");
  return !isOfWholeTree || tier?.toLowerCase() === environment.toLowerCase() ? tier : null;
}

/**
 * What the nearest folder that names a tool says of it. The search ends at the top of the checkout.
 * A tier is taken to run in the mise environment of its name, whose files then replace mise's others.
 */
export function nearestToolVersions(
  start: Folder,
  tool: Tool,
  tier: string | null = null,
): readonly ToolVersion[] {
  const { root, settings } = start.loader;
  const top = nearestCheckout(start) ?? root;
  for (let folder = start;; folder = folder.parent) {
    const all = toolVersionsIn(folder).filter((one) => one.tool === tool);
    const own = all.filter(({ environment }) =>
      environment && tier !== null && tierOfEnvironment(settings, environment) === tier
    );
    const found = all.filter((one) =>
      own.length > 0 ? own.includes(one) || one.rank === undefined : !one.environment
    );
    if (found.length > 0 || folder.realPath === top || folder === folder.parent) return found;
  }
}

/** Leaves out the files of one folder that mise passes over for another. */
export function inForce(versions: readonly ToolVersion[]): ToolVersion[] {
  const ranked = versions.filter(({ rank }) => rank !== undefined);
  const winner = ranked.toSorted((a, b) => a.rank! - b.rank!).at(-1);
  return versions.filter((one) => one.rank === undefined || one === winner);
}

/** The lock file that mise keeps for a version, with what it holds for that tool. */
export function lockOfTool(
  home: Folder,
  { lockPath, name }: ToolVersion,
): { file: ConfigFile; versions: { text: string; start: number }[] } | undefined {
  const folder = lockPath === undefined ? undefined : home.follow(folderOf(lockPath) || ".");
  if (!folder || folder instanceof Failure || !folder.has(nameOf(lockPath!))) return undefined;
  const file = folder.file(nameOf(lockPath!));
  const versions = toolEntries(file.source.byteText()).filter((one) => one.name === name);
  return { file, versions };
}

function readToolVersions(folder: Folder): ToolVersion[] {
  const { folderNames, fileNames } = folder.listing;
  if (!fileNames.some(mayBeVersionFile) && !folderNames.some((name) => MISE_TOPS.has(name))) {
    return [];
  }
  const inner = MISE_FOLDERS.filter((path) => folderNames.includes(path.split("/")[0]!))
    .map((path) => ({ path, folder: folder.follow(path) }));
  return [{ path: "", folder }, ...inner].flatMap(({ path, folder }) =>
    folder instanceof Failure ? [] : folder.listing.fileNames
      .filter((name) => mayBeVersionFile(name) && homeOfVersionFile(childOf(path, name)) === "")
      .flatMap((name) => readVersionFile(folder.file(name), childOf(path, name)))
  );
}

interface Entry {
  readonly name: string;
  readonly start: number;
  readonly text: string;
}

function readVersionFile(file: ConfigFile, path: string): ToolVersion[] {
  const { source } = file.content;
  if (source instanceof Failure) return [];
  const content = source.byteText();
  const own = OWN_FILES.get(path);
  const entries = own
    ? (path.endsWith(".toml") ? switcherSettings : firstWord)(content, own)
    : (path === ASDF_FILE ? asdfLines : toolEntries)(content);
  const { rank, environment } = own ? {} : miseMatch(path) ?? { rank: -1, environment: undefined };
  const lockPath = rank === undefined || rank < 0 ? undefined : childOf(
    folderOf(path).replace(/\/conf\.d$/, ""),
    environment ? `mise.${environment}.lock` : "mise.lock",
  );
  // Of a list, the first is run.
  return [...Map.groupBy(entries, ({ name }) => name).values()].flatMap(([first]) => {
    const { name, start, text: written } = first!;
    const tool = toolNamed(name);
    const text = own ? written : written.replace(/^prefix:/, "");
    const end = start + written.length;
    return tool
      ? { tool, name, text, start: end - text.length, end, file, rank, environment, lockPath }
      : [];
  });
}

/** A name may have a backend before it, and options after it: `ubi:opentofu/opentofu[exe=tofu]`. */
function toolNamed(name: string): Tool | undefined {
  const bare = name.toLowerCase().replace(/^\w+:/, "").split("[")[0]!;
  const plugin = /\/(?:asdf|mise|vfox)-(\w+)(?:\.git)?$/.exec(bare)?.[1] ?? bare;
  return TOOLS.find((tool) =>
    bare === REPOSITORIES[tool] || plugin === tool || plugin === "tofu" && tool === "opentofu"
  );
}

function firstWord(content: string, name: Tool): Entry[] {
  const match = /^[ \t]*([^\s#][^\r\n#]*)/dm.exec(content);
  return match ? [{ name, start: match.indices![1]![0], text: match[1]!.trimEnd() }] : [];
}

/** The settings of tfswitch and tgswitch. */
function switcherSettings(content: string, tool: Tool): Entry[] {
  const strings = tomlStrings(content);
  const setting = (key: string) => strings.find(({ path }) => path.join(".") === key);
  const version = setting("version");
  const name = setting("product")?.text.toLowerCase() === "opentofu" ? "opentofu" : tool;
  return version ? [{ ...version, name }] : [];
}

function asdfLines(content: string): Entry[] {
  return [...content.matchAll(/^[ \t]*([^\s#]+)[ \t]+([^\s#]+)/dgm)].map((match) => (
    { name: match[1]!, start: match.indices![2]![0], text: match[2]! }
  ));
}

/** The versions under `tools`, in mise's configuration and in its lock file. */
function toolEntries(content: string): Entry[] {
  return tomlStrings(content).flatMap(({ path, ...string }) => {
    const [table, name = "", field = "version"] = path;
    const isVersion = table === "tools" && /^(version|prefix)$/.test(field) && path.length <= 3;
    return isVersion ? { name, ...string } : [];
  });
}
