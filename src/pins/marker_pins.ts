// The pins of a file that `files` lists: those that a comment `hclsemver:pin …` marks, and CI's.
import { attempt, type Diagnostic, diagnosticFrom, Failure } from "../base/diagnostic.ts";
import { isUtf16, type SourceFile, type Span } from "../base/source_file.ts";
import { suggestOneOf } from "../base/suggest.ts";
import type { ConfigFile } from "../config/declarations.ts";
import type { LoadSettings } from "../config/loader.ts";
import { parseModuleSource } from "../config/module_source.ts";
import { parseProviderAddress } from "../config/provider_address.ts";
import { findTier } from "../config/tiers.ts";
import { type Tool, TOOLS } from "../config/version_files.ts";
import { Word } from "../hcl/word.ts";
import { parseVersion } from "../version/version.ts";
import { ciPins, mayBeCiFile } from "./ci_pins.ts";
import { makePin } from "./extractor.ts";
import type { Pin } from "./pin.ts";
import type { PinVersion } from "./pin_version.ts";
import { YAML_FILE, yamlOf } from "./yaml_nodes.ts";

const MARK_TEXT = "hclsemver:pin";
const MARK = new Word(MARK_TEXT);
const COMMENT =
  /(?:^|\s)(?:#|\/\/|\/\*|<!--|\{#|\{\{-? ?\/\*|;|--\s|::|@?REM\s)|(?:#|\/\/|\/\*|<!--)[ \t]*$/i;
const VERSION =
  /(?<![a-z\d.])(v?)(\d+\.\d+(?:\.\d+)?(?:-(?:alpha|beta|rc|dev)(?:[.-]?\d+)*(?![a-z]))?)(?!\.?\d|[a-z]|\.[x*](?!\w))/gi;
/** An operator that excludes the version after it. `=>`, `->` and the end of a tag are none. */
const EXCLUDES = /(!=|<|(?<![-=~]|<[\w/][^<>]*)>)[ \t]*$/;
const HAS_NUMBERS = /\.(ya?ml|toml|hcl|tf|tofu|tfvars)$/i;
const SUBJECTS = "terraform, opentofu, terragrunt, module SOURCE or provider ADDRESS";

type Subject = Pick<Pin, "kind" | "name" | "source" | "origin">;

interface MarkedLine {
  readonly file: SourceFile;
  /** The line, less the marker's comment. */
  readonly code: string;
  readonly offset: number;
  readonly where: string;
}

/** A marker that is at fault gives an error, and nothing near it is edited. */
export function markerPins(
  file: ConfigFile,
  settings: LoadSettings,
): { pins: Pin[]; faults: Diagnostic[] } {
  if (!mayBeCiFile(file.path) && !file.content.mayHold(MARK)) return { pins: [], faults: [] };
  const { source } = file.content;
  if (source instanceof Failure) {
    return { pins: [], faults: [diagnosticFrom(source, { file: file.path })] };
  }
  const { marks, faults, faultyLines } = readMarkers(file, settings);
  const ci = ciPins(file, settings);
  const unmarked = Map.groupBy(
    ci.pins.filter(({ definition }) => !faultyLines.has(source.lineAt(definition.start))),
    ({ definition }) => definition.start,
  );
  const marked = marks.flatMap(({ pin, namesTier }) => {
    const same = unmarked.get(pin.definition.start) ?? [];
    // A marker that adds nothing must not take the tier of an Atlantis project away.
    if (!namesTier && same.length > 0 && same.every((one) => one.source === pin.source)) return [];
    unmarked.delete(pin.definition.start);
    return same[0]?.source === pin.source ? { ...pin, runs: same[0].runs } : pin;
  });
  return {
    pins: [...marked, ...[...unmarked.values()].flat()].sort((a, b) => a.line - b.line),
    // A template is not YAML, and its markers say where its versions are.
    faults: marks.length > 0 || isUtf16(source.bytes) && faults.length > 0
      ? faults
      : [...faults, ...ci.faults],
  };
}

function readMarkers(file: ConfigFile, { tierOf, tiers }: LoadSettings) {
  const marks: { pin: Pin; namesTier: boolean }[] = [];
  const faults: Diagnostic[] = [];
  const faultyLines = new Set<number>();
  const { source } = file;
  const text = source.byteText();
  if (isUtf16(source.bytes) && text.replaceAll("\0", "").includes(MARK_TEXT)) {
    const failure = fault("is in a UTF-16 file, which is not edited", "save it as UTF-8");
    faults.push(diagnosticFrom(failure, { file: file.path, line: 1 }));
  }
  const lines = [...text.matchAll(/^.*/gm)].filter(({ index }) =>
    text[index - 1] !== "\r" || text[index] !== "\n"
  );
  lines.forEach((line, at) => {
    const mark = /hclsemver:pin(?![\w-])/.exec(line[0]);
    const comment = mark && COMMENT.exec(line[0].slice(0, mark.index));
    if (!comment) return;
    const code = line[0].slice(0, comment.index);
    const isAlone = code.trim() === "";
    const found = attempt(() => {
      const words = source
        .text(line.index + mark.index + MARK_TEXT.length, line.index + line[0].length)
        .replace(/(-->|\*\/|#\}).*/s, "").trim().split(/\s+/);
      const subject = subjectOf(words.filter((word) => !word.startsWith("tier=")));
      const tier = tierAmong(words, tiers);
      const next = lines[at + 1];
      if (isAlone && next?.[0].includes(MARK_TEXT)) {
        throw fault("is followed by another marker", "keep one marker for each version");
      }
      const version = versionOn(
        subject,
        isAlone
          ? {
            file: source,
            code: next?.[0] ?? "",
            offset: next?.index ?? 0,
            where: "the next line",
          }
          : { file: source, code, offset: line.index, where: "its line" },
      );
      const init = {
        ...subject,
        construct: "marker",
        version,
        at: { file, start: version.definition.start },
        isEvaluated: true,
        markable: [],
      } as const;
      const pin = makePin(init, { user: file.path, tier: tier ?? tierOf(file.path) });
      marks.push({ pin, namesTier: tier !== undefined });
    });
    if (found instanceof Failure) {
      faults.push(diagnosticFrom(found, { file: file.path, line: source.lineAt(line.index) }));
      faultyLines.add(source.lineAt(line.index) + Number(isAlone));
    }
  });
  return { marks, faults, faultyLines };
}

/** The policy's spelling of the tier that `tier=NAME` names. */
function tierAmong(words: readonly string[], tiers: readonly string[]): string | undefined {
  const [word, second] = words.filter((one) => /^tiers?=/i.test(one));
  if (word === undefined) return undefined;
  if (second !== undefined || !word.startsWith("tier=")) {
    throw fault(`has "${second ?? word}"`, "name one tier, as in tier=prd");
  }
  const name = word.slice("tier=".length);
  const tier = findTier(tiers, name);
  if (tier !== undefined) return tier;
  throw fault(
    `names the tier "${name}", which the policy does not have`,
    tiers.length > 0 ? suggestOneOf(name, tiers) : 'add it under "tiers"',
  );
}

function subjectOf([word = "", source = ""]: readonly string[]): Subject {
  if (TOOLS.includes(word as Tool)) return { kind: "core", name: word, source: word };
  if (word === "provider" && parseProviderAddress(source, "terraform")) {
    return { kind: "provider", name: source, source };
  }
  const origin = word === "module" && source !== "" ? parseModuleSource(source) : undefined;
  if (origin && origin.type !== "local") return { kind: "module", name: source, source, origin };
  const named = `${word} ${source}`.trim();
  throw fault(
    named ? `names "${named}", which is not a dependency` : "names nothing",
    `follow it with ${SUBJECTS}`,
  );
}

function versionOn(
  { kind, origin }: Subject,
  { file, code, offset, where }: MarkedLine,
): PinVersion {
  const found = [...code.matchAll(VERSION)];
  if (found.length !== 1) {
    const listed = found.slice(0, 3).map(([text]) => text).join(", ");
    throw found.length === 0
      ? fault(
        `finds no version on ${where}`,
        "put it after a version such as 1.2.3, or alone on the line above",
      )
      : fault(
        `finds ${found.length} versions on ${where} (${listed})`,
        "put the version in a variable, and mark that",
      );
  }
  const { 0: written, 1: prefix = "", 2: number = "", index } = found[0]!;
  if (/@sha\d+:[\da-f]/i.test(code)) {
    throw fault(
      `finds a digest on ${where}, which would overrule the version`,
      "remove the digest, or the marker",
    );
  }
  const [, excluding] = EXCLUDES.exec(code.slice(0, index)) ?? [];
  if (excluding !== undefined) {
    throw fault(
      `finds "${excluding} ${written}" on ${where}, which would exclude the target`,
      'write the version alone, or after ">=" or "~>"',
    );
  }
  const version = parseVersion(number);
  if (!version) {
    throw fault(`finds a number on ${where} that is too long for a version`, "correct it");
  }
  const end = offset + index + written.length;
  const [operator] = /(?:~>|>=)[ \t]*$/.exec(code.slice(0, index)) ?? [];
  const definition = { file, start: end - number.length, end, form: "text" } as const;
  if (operator === undefined) {
    const tag = { prefix, number, version };
    const isSeries = kind === "core" && tag.version.parts.length === 2;
    const isRef = origin?.type === "git" || origin?.type === "oci";
    const span = { start: definition.start, end };
    const isNumber = /^\d+\.\d+$/.test(written) && isBareValue(file, span);
    return {
      version: written,
      value: { type: "tag", tag, isSeries, isRef },
      definition: isNumber ? { ...definition, bare: span } : definition,
    };
  }
  const text = operator + written;
  return {
    version: text,
    value: { type: "constraint", text },
    definition: { ...definition, around: [operator + prefix, ""] },
  };
}

/** Whether a span is a whole value with no quotes, in a format that reads `1.10` as 1.1. */
function isBareValue(file: SourceFile, { start, end }: Span): boolean {
  if (!HAS_NUMBERS.test(file.name)) return false;
  const yaml = YAML_FILE.test(file.name) ? yamlOf(file) : undefined;
  if (yaml && yaml.faultAt === undefined) {
    return yaml.nodes.some((node) => {
      const value = node.range[0] === start ? yaml.text(node) : undefined;
      return value?.isPlain && value.text.length === end - start;
    });
  }
  const key = yaml ? /^[\s-]*(?:[\w."-]+:|-)[ \t]+$/ : /^\s*[\w."-]+(?:[ \t]+=[ \t]*|=[ \t]+)$/;
  return key.test(file.text(file.lineStart(start), start)) &&
    /^[ \t]*(?:$|[\r\n#,]|\/[/*])/.test(file.text(end, end + 200));
}

function fault(predicate: string, fix: string): Failure {
  return new Failure("invalid-marker", `${MARK_TEXT} ${predicate}`, { fix });
}
