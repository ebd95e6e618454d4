// How sources are compared, by rules and by reports.
import { folderOf } from "../base/path.ts";
import { redact } from "../base/redact.ts";
import { remember } from "../base/remember.ts";
import { withoutPublicHost } from "../config/engine.ts";
import { tagStem } from "../version/tag.ts";
import { archiveName, looksLikeArchive } from "./archive_version.ts";
import type { Pin } from "./pin.ts";

// Without this, an update of 5,000 units takes about a twentieth more.
const normalized = new Map<string, string>();

/**
 * A source in lower case, without getter, scheme, user, `.git` and query, with `/` between parts.
 *
 * ```ts
 * import assert from "node:assert/strict";
 *
 * const source = "git::git@GitHub.com:acme/infra.git//vpc?ref=v1.2.0";
 * assert.equal(normalizeSource(source), "github.com/acme/infra/vpc");
 * ```
 */
export function normalizeSource(source: string): string {
  return remember(normalized, source, () => normalize(source));
}

function normalize(source: string): string {
  const [, address = "", query = ""] = /^(.*?)(\?[\w-]+=.*)?$/s.exec(
    redact(source).trim().toLowerCase(),
  )!;
  const lateSubdir = /[?&](?:ref|rev|tag|version)=[^&]*?(\/\/[^&]*)/.exec(query)?.[1] ?? "";
  const unforced = address.replace(/^[a-z0-9]+::/, "");
  const bare = unforced.replace(/^[a-z][a-z0-9+.-]*:\/\//, "");
  const isScpStyle = bare === unforced && /^[^/]*@/.test(bare);
  return (bare + lateSubdir)
    .replace(/^[^/]*@/, "")
    .replace(isScpStyle ? /^([^/:]*):/ : /^([^/:]*):(?:443(?=\/)|(?!\d+(?:\/|$)))/, "$1/")
    .split("/")
    .map((segment) => segment.replace(/\.git$/, ""))
    .filter((segment) => segment !== "")
    .join("/");
}

/** What rules are matched against. */
export interface Address {
  readonly path: string;
  /** From a public registry, whose host is then left out of `path`. */
  readonly isPublic: boolean;
}

export function addressOf(pin: Pin): Address {
  const { kind, resolvedSource, origin } = pin;
  const normal = normalizeSource(resolvedSource);
  const full = isArchive(pin) ? archiveName(normal) : normal;
  const path = withoutPublicHost(full);
  if (kind === "provider") {
    const count = path.split("/").length;
    return { path: count === 1 ? `hashicorp/${path}` : path, isPublic: count <= 2 };
  }
  return { path, isPublic: path !== full || (origin?.type === "registry" && !origin.host) };
}

/**
 * The name under which pins that share their releases are grouped. A folder within a package is
 * left out, unless its tags have a prefix of their own (`vpc/v1.2.0`).
 */
export function dependencyOf(pin: Pin): string {
  const { path } = addressOf(pin);
  const { origin, value } = pin;
  // The same expression can name different sources in different folders.
  if (isUnresolved(pin)) return `${path} (in ${folderOf(pin.user) || "."})`;
  if (!origin || origin.type === "local" || ("tag" in value && tagStem(value.tag.prefix) !== "")) {
    return path;
  }
  const written = normalizeSource(`/${origin.subdir}`);
  const subdir = isArchive(pin) ? written.split("/").map(archiveName).join("/") : written;
  return subdir !== "" && path.endsWith(`/${subdir}`) ? path.slice(0, -subdir.length - 1) : path;
}

/** Whether the pin's version is in the path of an archive. */
export function isArchive({ kind, value, origin, resolvedSource }: Pin): boolean {
  return kind === "module" && value.type === "tag" && !value.isRef && origin?.type !== "registry" &&
    looksLikeArchive(resolvedSource);
}

/** Whether the source is an expression whose value is not known. */
export function isUnresolved({ kind, origin, resolvedSource }: Pin): boolean {
  return kind === "module"
    ? !origin
    : kind === "provider" && /[${(]|^(var|local)\./.test(resolvedSource);
}
