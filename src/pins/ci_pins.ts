// The versions of the tools that CI runs. They are read with no marker.
import { type Diagnostic, Failure } from "../base/diagnostic.ts";
import { childOf, folderOf, join, nameOf } from "../base/path.ts";
import { isUtf16 } from "../base/source_file.ts";
import type { ConfigFile } from "../config/declarations.ts";
import type { LoadSettings } from "../config/loader.ts";
import { findTier, tierOfFolder } from "../config/tiers.ts";
import { Word } from "../hcl/word.ts";
import { parseVersion } from "../version/version.ts";
import { atlantisVersions } from "./atlantis_versions.ts";
import type { CiVersion } from "./ci_version.ts";
import { makePin, type PinInit } from "./extractor.ts";
import { DOCKERFILE, dockerfileVersions, yamlImageVersions } from "./image_versions.ts";
import type { Pin } from "./pin.ts";
import { workflowVersions } from "./workflow_versions.ts";
import { YAML_FILE, yamlOf } from "./yaml_nodes.ts";

export interface CiPins {
  readonly pins: Pin[];
  /** The places that hold no one version, such as `latest`, a range or an expression. */
  readonly unpinned: CiVersion[];
  readonly faults: Diagnostic[];
}

/** A file that has none of these is not parsed. */
const SIGNS = [
  "terraform_version",
  "tofu_version",
  "terragrunt-action",
  "/terraform:",
  "/opentofu:",
];
const WORDS = SIGNS.map((text) => new Word(text));
const VERSION =
  /^(v?)(\d+\.\d+\.\d+(?:-(?:alpha|beta|rc)[\d.]*)?|\d+\.\d+(?=(?:\.[x*])?$))(?:\.[x*])?$/;

/** A quick test, by name alone. */
export function mayBeCiFile(path: string): boolean {
  return YAML_FILE.test(path) || DOCKERFILE.test(nameOf(path));
}

export function ciPins(file: ConfigFile, settings: LoadSettings): CiPins {
  const found: CiPins = { pins: [], unpinned: [], faults: [] };
  if (!mayBeCiFile(file.path)) return found;
  const { source } = file.content;
  if (source instanceof Failure) return found;
  if (isUtf16(source.bytes)) {
    const [message, fix] = [
      "the file is UTF-16, so its versions were not read",
      "save it as UTF-8",
    ];
    found.faults.push({
      severity: "warning",
      code: "encoding",
      message,
      file: file.path,
      line: 1,
      fix,
    });
    return found;
  }
  if (WORDS.every((word) => word.findIn(source.bytes, 0) < 0)) return found;
  const yaml = YAML_FILE.test(file.path) ? yamlOf(source) : undefined;
  if (yaml?.faultAt !== undefined) {
    found.faults.push({
      severity: "warning",
      code: "syntax",
      message: "the file is not valid YAML, so only its marked versions were read",
      file: file.path,
      line: source.lineAt(yaml.faultAt),
      fix: 'correct it, or mark its versions with "hclsemver:pin"',
    });
  }
  const versions = yaml
    ? [workflowVersions, yamlImageVersions, atlantisVersions].flatMap((read) => read(yaml))
    : dockerfileVersions(source);
  for (const version of versions.sort((a, b) => a.at - b.at)) {
    const init = pinInit(file, version);
    if (!init) found.unpinned.push(version);
    const { project } = version;
    const runs = { folder: project && join(folderOf(file.path), project.dir) };
    const tiers = project ? tiersOfProject(runs.folder!, project.workspace, settings) : [];
    for (const tier of tiers.length > 0 ? tiers : [settings.tierOf(file.path)]) {
      if (init) found.pins.push({ ...makePin(init, { user: file.path, tier }), runs });
    }
  }
  return found;
}

function pinInit(file: ConfigFile, version: CiVersion): PinInit | undefined {
  const { tool, at, written: { text, start, isVerbatim, isPlain }, mayBeNumber } = version;
  const [, prefix = "", number] = VERSION.exec(text) ?? [];
  const parsed = number && isVerbatim ? parseVersion(number) : undefined;
  if (!parsed || !number) return undefined;
  const span = { start: start + prefix.length, end: start + prefix.length + number.length };
  const isSeries = parsed.parts.length === 2;
  const isNumber = isPlain && isSeries && text === number;
  return {
    construct: "marker",
    kind: "core",
    name: tool,
    source: tool,
    version: {
      version: prefix + number,
      value: { type: "tag", tag: { prefix, number, version: parsed }, isSeries },
      definition: { file: file.source, ...span, form: "text", bare: isNumber ? span : undefined },
    },
    at: { file, start: at },
    isEvaluated: true,
    markable: [],
    fault: isNumber && mayBeNumber && /\.\d+0$/.test(text)
      ? {
        code: "invalid-constraint",
        message: `is ${text} with no quotes, which YAML reads as ${Number(text)}`,
        line: file.source.lineAt(start),
        fix: `write "${text}"`,
      }
      : undefined,
  };
}

/** If a project's folder and its workspace have different tiers, its version is a pin of both. */
function tiersOfProject(
  folder: string,
  workspace: string | undefined,
  { tierOf, tiers }: LoadSettings,
): string[] {
  const ofWorkspace = workspace === undefined
    ? null
    : findTier(tiers, workspace) ?? tierOfFolder(tierOf, childOf(folder, workspace));
  return [...new Set([tierOfFolder(tierOf, folder), ofWorkspace])].filter((tier) => tier !== null);
}
