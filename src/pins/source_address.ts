// What the text of a `source` says, wherever it stands.
import { remember } from "../base/remember.ts";
import { type ModuleSource, parseModuleSource } from "../config/module_source.ts";
import { maskUnknown, type Text, unknownIn } from "../hcl/value.ts";
import { isCommitId, parseTag, type Tag } from "../version/tag.ts";
import { padded } from "../version/version.ts";
import { type ArchiveVersion, archiveVersionIn, movingWordIn } from "./archive_version.ts";

export interface SourceAddress {
  readonly text: string;
  /** Undefined if it is not known which package the source names. */
  readonly origin?: ModuleSource;
  /** Undefined if this kind of source keeps no version in its address. */
  readonly ref?: Ref | ArchiveRef | { readonly type: "no-ref" | "expression" | "digest" };
}

/** The value of `?ref=`, `?tag=` or `?version=`. `end` is where it ends in the source. */
export type Ref =
  & { readonly written: string; readonly end: number }
  & ({ readonly type: "commit" | "branch" } | {
    readonly type: "tag";
    readonly tag: Tag;
    readonly isRef: boolean;
  });

export type ArchiveRef = ArchiveVersion & { readonly type: "archive" };

const REF = parameter("ref");
const MERCURIAL_REF = parameter("re[fv]");
const OCI_TAG = parameter("tag");
const TERRAGRUNT_VERSION = parameter("version");
const PLACEHOLDER = /<%[^%]{0,200}%>|\{\{[^{}]{0,200}\}\}/;

// Thousands of blocks name the same few sources. Without this, a large `check` takes an eighth more.
const known = new Map<string, SourceAddress>();

export function sourceAddress(value: Text): SourceAddress {
  const { text } = value;
  if (unknownIn(value)) return partlyKnownAddress(value);
  return remember(known, text, () => {
    const origin = parseModuleSource(text);
    const pattern = parameterOf(text, origin);
    if (!pattern) return { text, origin, ref: archiveRef(text, origin) ?? movingRef(text, origin) };
    const missing = /[?&]digest=/.test(text) ? "digest" : "no-ref";
    return { text, origin, ref: findRef(text, pattern) ?? { type: missing } };
  });
}

function partlyKnownAddress(value: Text): SourceAddress {
  const { text } = value;
  const masked = maskUnknown(value);
  // The package is known if only the subfolder or the query is not.
  const isKnown = /\?|[^:/]\/\//.test(masked.slice(0, masked.indexOf("\0")));
  const origin = isKnown ? parseModuleSource(text) : undefined;
  const archive = /[?&]ref=/.test(masked) ? undefined : archiveRef(masked, origin);
  if (archive) return { text, origin, ref: archive };
  const pattern = parameterOf(text, origin);
  const ref = pattern && findRef(masked, pattern);
  if (ref && !ref.written.includes("\0")) return { text, origin, ref };
  const hidesRef = ref || origin && pattern && masked.slice(masked.indexOf("?")).includes("\0");
  return {
    text,
    origin,
    ref: hidesRef ? { type: "expression" } : origin && pattern && { type: "no-ref" },
  };
}

function archiveRef(text: string, origin: ModuleSource | undefined): ArchiveRef | undefined {
  const mayBeArchive = origin
    ? origin.type === "http" || origin.type === "other"
    : !/^\.\.?\//.test(text);
  const found = mayBeArchive ? archiveVersionIn(text) : undefined;
  return found && { type: "archive", ...found };
}

/** What stands where a version would: `latest`, or a placeholder that some other tool fills in. */
function movingRef(text: string, origin: ModuleSource): Ref | undefined {
  const written = origin.type === "local"
    ? undefined
    : PLACEHOLDER.exec(text)?.[0] ?? movingWordIn(text);
  return written === undefined
    ? undefined
    : { type: "branch", written, end: text.indexOf(written) + written.length };
}

/** A value ends at the next parameter, or at the `//` of a subdir. */
function parameter(name: string): RegExp {
  return new RegExp(`[?&]${name}=((?:[^&/]|/(?!/))+)`);
}

function parameterOf(text: string, origin: ModuleSource | undefined): RegExp | undefined {
  if (text.startsWith("tfr://")) return TERRAGRUNT_VERSION;
  if (text.startsWith("oci://")) return OCI_TAG;
  if (text.startsWith("hg::")) return MERCURIAL_REF;
  if (!origin) return text.includes("?version=") ? TERRAGRUNT_VERSION : REF;
  const looksLikeGit = "url" in origin && origin.url.endsWith(".git");
  return origin.type === "git" || looksLikeGit ? REF : undefined;
}

function findRef(text: string, pattern: RegExp): Ref | undefined {
  const match = pattern.exec(text);
  if (!match) return undefined;
  const written = match[1]!;
  const end = match.index + match[0].length;
  if (isCommitId(written)) return { type: "commit", written, end };
  const tag = parseTag(written.replace(/%(2[bf]|40)/gi, (escape) => decodeURIComponent(escape)));
  if (!tag) return { type: "branch", written, end };
  // To a registry, `1` is 1.0.0 and not a tag that floats.
  const isRef = pattern !== TERRAGRUNT_VERSION;
  const version = isRef ? tag.version : padded(tag.version);
  return { type: "tag", written, end, tag: { ...tag, version }, isRef };
}
