// What a module's own documents say about the way from one version to another.
import type { ModuleDocuments } from "../sources/declared/documents.ts";
import { compareVersions, parseVersion, partOf, type Version } from "../version/version.ts";

/** A module's changelog and guides, which are not safe as markup. Paths start at the package. */
export interface ReleaseNotes {
  readonly changelog?: string;
  /** In the changelog's order. */
  readonly sections: readonly ChangelogSection[];
  readonly guides: readonly string[];
  /** The web address of the new version's files, to which a path is added. */
  readonly address?: string;
}

export interface ChangelogSection {
  readonly version: string;
  /** With its heading. */
  readonly text: string;
}

const HEADING = /^(#{1,6})[ \t]/;
const UNDERLINE = /^(={3,}|-{3,})\s*$/;
/** A heading without `#`: `BREAKING CHANGES:`, or `**Features**`. */
const LABEL = /^([A-Z][A-Za-z /]+:|\*\*[^*]+\*\*:?)\s*$/;
const BREAKING = /(?<!non-|no )\bbreaking\b|incompatib|^[-* ]*\w+(\([^()]*\))?!:/i;
const FENCE = /^\s*(```|~~~)/;
// A heading's link often compares two versions, so only the first version in it counts.
const VERSION = /^[^\d]{0,60}(\d+\.\d+(?:\.\d+)?(?:-[a-z][\w.]*)?)/i;

/** The sections after `from`, up to and with `to`, and the guides for those versions. */
export function releaseNotesOf(
  { changelog, guides }: ModuleDocuments,
  from: Version,
  to: Version,
): ReleaseNotes {
  const isBetween = (version: Version) =>
    compareVersions(version, from) > 0 && compareVersions(version, to) <= 0;
  const text = changelog?.source.wholeText() ?? "";
  const isLarge = partOf(from, 0) !== partOf(to, 0) ||
    partOf(to, 0) === 0 && partOf(from, 1) !== partOf(to, 1);
  return {
    changelog: changelog?.path,
    sections: sectionsOf(text).filter(({ version }) => isBetween(parseVersion(version)!)),
    guides: guides.filter((path) => {
      // `UPGRADE-21.0.md` and `upgrading_from_v2_to_v3.md` are for the last version that they name.
      const named = path.match(/\d+(\.\d+){0,2}/g)?.at(-1);
      const version = named && parseVersion(named);
      return version ? isBetween(version) : isLarge;
    }),
  };
}

/** The lines below a heading that says "breaking", and the items that say so themselves. */
export function breakingChangesIn({ text }: ChangelogSection): string[] {
  let level: number | undefined;
  return text.split("\n").slice(1).filter((line) => {
    const own = HEADING.exec(line)?.[1]?.length ?? (LABEL.test(line) ? 7 : undefined);
    if (own === undefined) return level === undefined ? BREAKING.test(line) : line.trim() !== "";
    if (level === undefined || own <= level) level = BREAKING.test(line) ? own : undefined;
    return false;
  });
}

function sectionsOf(text: string): ChangelogSection[] {
  const sections: { version: string; lines: string[] }[] = [];
  const lines = text.split(/\r?\n/);
  let [current, level, isFenced] = [undefined as string[] | undefined, 0, false];
  for (const [at, line] of lines.entries()) {
    if (FENCE.test(line)) isFenced = !isFenced;
    const isUnderlined = /^[\w[]/.test(line) && UNDERLINE.test(lines[at + 1] ?? "");
    const own = isFenced
      ? undefined
      : HEADING.exec(line)?.[1]?.length ?? (isUnderlined ? 2 : undefined);
    const version = own && VERSION.exec(line)?.[1];
    // Some changelogs put patch releases one level lower. There, a version begins the heading.
    const isRelease = version && parseVersion(version) &&
      (!current || own <= level || /^#+\s+(<\w+>)?\[?v?\d/.test(line));
    if (isRelease) {
      sections.push({ version, lines: current = [] });
      level = own;
    } else if (own && own < level) current = undefined;
    // Anchors and the targets of links say nothing as plain text.
    if (!/^<a name=|^\[[^\]]+\]:\s/.test(line)) current?.push(line);
  }
  return sections.map(({ version, lines }) => ({ version, text: lines.join("\n").trim() }));
}
