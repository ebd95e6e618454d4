// The pins that a comment `hclsemver:pin …` marks in a file of any kind.
import { attempt, type Diagnostic, diagnosticFrom, Failure } from "../base/diagnostic.ts";
import { isUtf16, type SourceFile } from "../base/source_file.ts";
import type { ConfigFile } from "../config/declarations.ts";
import type { LoadSettings } from "../config/loader.ts";
import { parseModuleSource } from "../config/module_source.ts";
import { parseProviderAddress } from "../config/provider_address.ts";
import { type Tool, TOOLS } from "../config/version_files.ts";
import { Word } from "../hcl/word.ts";
import { parseVersion } from "../version/version.ts";
import { makePin } from "./extractor.ts";
import type { Pin } from "./pin.ts";
import type { PinVersion } from "./pin_version.ts";

const MARK_TEXT = "hclsemver:pin";
const MARK = new Word(MARK_TEXT);
const COMMENT =
  /(?:^|\s)(?:#|\/\/|\/\*|<!--|\{#|\{\{-? ?\/\*|;|--\s|::|@?REM\s)|(?:#|\/\/|\/\*|<!--)[ \t]*$/i;
const VERSION =
  /(?<![a-z\d.])(v?)(\d+\.\d+(?:\.\d+)?(?:-(?:alpha|beta|rc|dev)(?:[.-]?\d+)*(?![a-z]))?)(?!\.?\d|[a-z]|\.[x*](?!\w))/gi;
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
  { tierOf }: LoadSettings,
): { pins: Pin[]; faults: Diagnostic[] } {
  const [pins, faults]: [Pin[], Diagnostic[]] = [[], []];
  if (!file.content.mayHold(MARK)) return { pins, faults };
  const { source } = file.content;
  if (source instanceof Failure) {
    return { pins, faults: [diagnosticFrom(source, { file: file.path })] };
  }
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
    const found = attempt(() => {
      const subject = subjectOf(
        source.text(line.index + mark.index + MARK_TEXT.length, line.index + line[0].length),
      );
      const code = line[0].slice(0, comment.index);
      const next = lines[at + 1];
      const isAlone = code.trim() === "";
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
      pins.push(makePin(init, { user: file.path, tier: tierOf(file.path) }));
    });
    if (found instanceof Failure) {
      faults.push(diagnosticFrom(found, { file: file.path, line: source.lineAt(line.index) }));
    }
  });
  return { pins, faults };
}

function subjectOf(rest: string): Subject {
  const [word = "", source = ""] = rest.replace(/(-->|\*\/|#\}).*/s, "").trim().split(/\s+/);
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
  const end = offset + index + written.length;
  const [operator] = /(?:~>|>=)[ \t]*$/.exec(code.slice(0, index)) ?? [];
  const definition = { file, start: end - number.length, end, form: "text" } as const;
  if (operator === undefined) {
    const tag = { prefix, number, version: parseVersion(number)! };
    const isSeries = kind === "core" && tag.version.parts.length === 2;
    const isRef = origin?.type === "git" || origin?.type === "oci";
    return { version: written, value: { type: "tag", tag, isSeries, isRef }, definition };
  }
  const text = operator + written;
  return {
    version: text,
    value: { type: "constraint", text },
    definition: { ...definition, around: [operator + prefix, ""] },
  };
}

function fault(predicate: string, fix: string): Failure {
  return new Failure("invalid-marker", `${MARK_TEXT} ${predicate}`, { fix });
}
