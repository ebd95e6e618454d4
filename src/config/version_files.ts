// The files in which version managers keep the version of Terraform, OpenTofu and Terragrunt.
import { Failure } from "../base/diagnostic.ts";
import { childOf, folderOf, nameOf } from "../base/path.ts";
import type { Span } from "../base/source_file.ts";
import type { ConfigFile } from "./declarations.ts";
import { type Folder, nearestCheckout } from "./loader.ts";

/** The tools whose own versions are pins. */
export const TOOLS = ["terraform", "opentofu", "terragrunt"] as const;

export type Tool = typeof TOOLS[number];

/** What one file says of one tool. It may be a word such as `latest`. */
export interface ToolVersion extends Span {
  readonly tool: Tool;
  readonly text: string;
  readonly file: ConfigFile;
  /** It counts only when a mise environment of its name is chosen. */
  readonly isOptional: boolean;
}

const OWN_FILES = new Map<string, Tool>([
  [".terraform-version", "terraform"],
  [".tfswitchrc", "terraform"],
  [".opentofu-version", "opentofu"],
  [".terragrunt-version", "terragrunt"],
]);
const ASDF_FILE = ".tool-versions";
const MISE_FILE =
  /(?:^|\/)(?:\.config\/mise\/(?:conf\.d\/[^/]+|(?:config|mise)((?:\.[\w-]+)*))|(?:\.config\/mise|\.?mise\/config|\.?mise)((?:\.[\w-]+)*))\.toml$/;
const MISE_FOLDERS = [".config", ".config/mise", ".config/mise/conf.d", ".mise", "mise"];
const TOOL_NAMES: Record<Tool, RegExp> = {
  terraform: /^(?:terraform|\w+:(?:hashicorp\/terraform|[\w-]+\/(?:asdf|mise)-terraform))$/,
  opentofu: /^(?:opentofu|tofu|\w+:(?:opentofu\/opentofu|[\w-]+\/(?:asdf|mise)-opentofu))$/,
  terragrunt: /^(?:terragrunt|\w+:(?:gruntwork-io\/terragrunt|[\w-]+\/(?:asdf|mise)-terragrunt))$/,
};

/** A quick test, by name alone. */
export function mayBeVersionFile(name: string): boolean {
  return name.endsWith(".toml") || OWN_FILES.has(name) || name === ASDF_FILE;
}

/** The folder that a version file applies to. Undefined if the path is no version file. */
export function homeOfVersionFile(path: string): string | undefined {
  if (!mayBeVersionFile(nameOf(path))) return undefined;
  if (!path.endsWith(".toml")) return folderOf(path);
  const match = MISE_FILE.exec(path);
  return match ? path.slice(0, match.index) : undefined;
}

/** What the version files of a folder say. */
export function toolVersionsIn(folder: Folder): readonly ToolVersion[] {
  return folder.once(readToolVersions);
}

/** What the nearest folder that names a tool says of it. The search ends at the top of the checkout. */
export function nearestToolVersions(start: Folder, tool: Tool): readonly ToolVersion[] {
  const top = nearestCheckout(start) ?? start.loader.root;
  for (let folder = start;; folder = folder.parent) {
    const found = toolVersionsIn(folder).filter((one) => one.tool === tool && !one.isOptional);
    if (found.length > 0 || folder.realPath === top || folder === folder.parent) return found;
  }
}

function readToolVersions(folder: Folder): ToolVersion[] {
  const { folderNames } = folder.listing;
  const inner = MISE_FOLDERS.filter((path) => folderNames.includes(path.split("/")[0]!))
    .map((path) => ({ path, folder: folder.follow(path) }));
  return [{ path: "", folder }, ...inner].flatMap(({ path, folder }) =>
    folder instanceof Failure ? [] : folder.listing.fileNames
      .filter((name) => homeOfVersionFile(childOf(path, name)) === "")
      .flatMap((name) => readVersionFile(folder.file(name), childOf(path, name)))
  );
}

type Found = { tool?: Tool; start: number; text: string };

function readVersionFile(file: ConfigFile, path: string): ToolVersion[] {
  const { source } = file.content;
  if (source instanceof Failure) return [];
  const text = source.byteText();
  const own = OWN_FILES.get(path);
  const found = own ? firstWord(text, own) : path === ASDF_FILE ? asdfLines(text) : miseTools(text);
  const isOptional = MISE_FILE.exec(path)?.slice(1).some((one) => one && one !== ".local") ?? false;
  return found.flatMap(({ tool, start, text }) =>
    tool ? { tool, text, start, end: start + text.length, file, isOptional } : []
  );
}

function toolNamed(name: string): Tool | undefined {
  return TOOLS.find((tool) => TOOL_NAMES[tool].test(name));
}

function firstWord(text: string, tool: Tool): Found[] {
  const match = /^[ \t]*([^\s#](?:[^\r\n#]*[^\s#])?)/dm.exec(text);
  return match ? [{ tool, start: match.indices![1]![0], text: match[1]! }] : [];
}

/** Further versions on a line are only fallbacks. */
function asdfLines(text: string): Found[] {
  return [...text.matchAll(/^[ \t]*([^\s#]+)[ \t]+([^\s#]+)/dgm)].map((match) => (
    { tool: toolNamed(match[1]!), start: match.indices![2]![0], text: match[2]! }
  ));
}

const TOML_TOKEN =
  /"""[^]*?(?:"""|$)|'''[^]*?(?:'''|$)|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*|[\w-]+|\n|\S/g;

/** Reads just enough TOML to know the key of each string. Of a list, mise runs the first. */
function miseTools(text: string): Found[] {
  const found = new Map<string, Found>();
  /** The keys of the open lists and inline tables, the table's first. */
  const open: { key: string[]; closer?: string }[] = [{ key: [] }];
  let key: string[] = [];
  let state: "key" | "header" | "value" = "key";
  for (const { 0: token, index } of text.matchAll(TOML_TOKEN)) {
    const inner = open.at(-1)!;
    const isString = /^["']./s.test(token);
    if (token.startsWith("#") || token === "\n" && open.length > 1) continue;
    if (token === "\n" || token === ",") {
      [key, state] = [[], inner.closer === "]" ? "value" : "key"];
    } else if (token === inner.closer) {
      open.pop();
      state = "value";
    } else if (state === "value") {
      const path = [...inner.key, ...key];
      if (token === "[" || token === "{") {
        open.push({ key: path, closer: token === "[" ? "]" : "}" });
        [key, state] = [[], token === "[" ? "value" : "key"];
      }
      const [table, name = "", field = "version"] = path;
      if (
        isString && table === "tools" && field === "version" && path.length <= 3 && !found.has(name)
      ) {
        found.set(name, { tool: toolNamed(name), start: index + 1, text: token.slice(1, -1) });
      }
    } else if (token === "[") [inner.key, state] = [[], "header"];
    else if (token === "=") state = "value";
    else if (isString || /^[\w-]/.test(token)) {
      (state === "header" ? inner.key : key).push(isString ? token.slice(1, -1) : token);
    }
  }
  return [...found.values()];
}
