import type { Diagnostic } from "../base/diagnostic.ts";
import { PUBLIC_HOSTS, withoutPublicHost } from "../config/engine.ts";
import { archiveName, looksLikeArchive } from "../pins/archive_version.ts";
import { type Address, normalizeSource } from "../pins/dependency.ts";
import type { Kind, Rejection } from "../version/constraint.ts";
import { compileSegmentRegex } from "./segment_regex.ts";

/** A rule's `source`, or the value of `-source`. It matches a run of whole segments. */
export interface SourcePattern {
  /** Normalised. Undefined for a regular expression. */
  readonly literal?: string;
  /** How many segments it spans, not counting a public registry's host. */
  readonly segments: number;
  matches(address: Address): boolean;
}

const REGEX_SIGNS = /[*+?[(|\\^${]/;
const PASTED_QUERY = /\?(?:[\w-]+=[^&]*&)*(?:ref|rev|tag|version|digest)=.*$/s;

export function parseSourcePattern(text: string, kind: Kind): SourcePattern | Rejection {
  const pasted = PASTED_QUERY.test(text) && !/[*(|\\]/.test(text.replace(PASTED_QUERY, ""));
  if (REGEX_SIGNS.test(text) && !pasted) return regexPattern(text.trim());
  const full = normalizeSource(text);
  const normal = kind === "module" && looksLikeArchive(text.trim()) ? archiveName(full) : full;
  if (normal === "") return { rejected: "it is empty" };
  const isBareProvider = kind === "provider" && /^[^/.:]+$/.test(normal);
  const literal = isBareProvider ? `hashicorp/${normal}` : normal;
  return {
    literal,
    segments: withoutPublicHost(literal).split("/").length,
    matches: (address) => spellings(address).some((path) => `/${path}/`.includes(`/${literal}/`)),
  };
}

function regexPattern(text: string): SourcePattern | Rejection {
  // Sources are matched without their scheme, user, `.git` and query, so the pattern loses them too.
  const pattern = text
    // Letter case never counts.
    .replace(/(?<!\\)\(\?i(?:\)|(:))/g, (_, colon) => colon ? "(?:" : "")
    .replace(PASTED_QUERY, "")
    .replace(/\\$/, (backslash) => PASTED_QUERY.test(text) ? "" : backslash)
    .replace(/^(\^?)(?:\w+::)?(?:[a-z]+\??:\/\/+)?(?:[\w.-]+@)?/i, "$1")
    .replace(/^(\^?[\w.\\-]+):(?!\d)/, "$1/")
    .replace(/\\?\.git(?=\/|\$?$)/g, "")
    .replaceAll("//", "/");
  const matches = compileSegmentRegex(pattern);
  if ("rejected" in matches) return matches;
  return {
    segments: withoutPublicHost(pattern.replace(/\[[^\]]*\]|[\\^]/g, "")).split("/").length,
    matches: (address) => spellings(address).some(matches),
  };
}

/**
 * The regular expression that was probably meant, if a pattern looks like a glob. As a regular
 * expression, `vpc-*` is "vpc" with any number of hyphens.
 */
function regexForGlob(text: string): string | undefined {
  const meant = text.trim().replace(
    // An escape or a class is passed over whole. A final `/*` matches what the glob would.
    /\\.|\[[^\]]*\]|([\w-]|\/(?!\*$))\*+|\{(?![\d,]*\})([\w.-]+(?:,[\w.-]+)+)\}/g,
    (whole, before, choices) =>
      before ? `${before}.*` : choices ? `(${choices.replaceAll(",", "|")})` : whole,
  );
  return meant === text.trim() ? undefined : meant;
}

/** The warning for a pattern that looks like a glob, without a place. `what` names the pattern. */
export function globWarning(what: string, text: string): Diagnostic | undefined {
  const meant = regexForGlob(text);
  return meant === undefined ? undefined : {
    severity: "warning",
    code: "glob-pattern",
    message: `${what} "${text}" looks like a glob, but is read as a regular expression`,
    fix: `write "${meant}"`,
  };
}

/** The ways to write an address. One from a public registry may have either host, or none. */
export function spellings({ path, isPublic }: Address): string[] {
  return isPublic ? [path, ...PUBLIC_HOSTS.map((host) => `${host}/${path}`)] : [path];
}

/** A pattern that matches just this text, whatever signs are in it. */
export function patternFor(path: string): string {
  return REGEX_SIGNS.test(path) ? path.replace(/[.*+?[\](){}|\\^$]/g, "\\$&") : path;
}

/** A rule's own source, taken as if it were the address of a pin. */
export function addressNamedBy(
  { source, pattern }: { source: string; pattern?: SourcePattern },
): Address {
  const path = withoutPublicHost(pattern?.literal ?? normalizeSource(source));
  return { path, isPublic: !path.split("/")[0]!.includes(".") };
}
