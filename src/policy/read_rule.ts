import type { Severity } from "../base/diagnostic.ts";
import { suggestOneOf } from "../base/suggest.ts";
import type { Kind } from "../version/constraint.ts";
import { parseTag, type Tag } from "../version/tag.ts";
import {
  isRangeTarget,
  namesVersion,
  parseTarget,
  STRATEGIES,
  type Strategy,
  type Target,
} from "../version/target.ts";
import type { Node, Scalar } from "./document.ts";
import { type FieldReader, type Fields, isAbsent, keywordIn } from "./field_reader.ts";
import { ANY_TIER, type Entry, type Rule, type Section, SECTION_KINDS } from "./policy.ts";
import { readAge, readDenials } from "./release_limits.ts";
import { globWarning, parseSourcePattern, type SourcePattern } from "./source_pattern.ts";

const INHERITED_KEYS = ["version", "strategy", "force", "min_age"] as const;
export const ENTRY_KEYS = [...INHERITED_KEYS, "tag"] as const;
export const CORE_RULE_KEYS = [...INHERITED_KEYS, "versions", "deny"] as const;
export const RULE_KEYS = ["source", ...CORE_RULE_KEYS] as const;

export const TRUE_WORDS = ["true", "yes", "on", "y"];
export const FALSE_WORDS = ["false", "no", "off", "n"];
const INVALID = Symbol("invalid");

/** What one level (tier, `"*"` or rule) says. */
interface Settings {
  /** A key with no value is kept, and is invalid: its value may have been commented out. */
  version?: Scalar;
  /** A key with no value keeps the entry from inheriting a tag. */
  tag?: Scalar;
  strategy?: Strategy | typeof INVALID;
  minAge?: number;
  force?: boolean | typeof INVALID;
}

export interface RuleContext {
  readonly reader: FieldReader;
  /** Registers a tier, and gives the spelling that stands for it. */
  tierNamed(key: Scalar): string;
}

export function readRule(
  context: RuleContext,
  node: Node,
  section: Section,
  index?: number,
): Rule | undefined {
  const { reader } = context;
  const kind = SECTION_KINDS[section];
  const what = kind === "core" ? `"${section}"` : `a rule of "${section}"`;
  if (node.type !== "mapping") return reader.broken(node, `${what} must be a mapping`);
  const fields: Fields<typeof RULE_KEYS[number]> = reader.fields(
    node,
    what,
    kind === "core" ? CORE_RULE_KEYS : RULE_KEYS,
  );
  if (kind !== "core" && isAbsent(fields.source)) reader.broken(node, `${what} needs "source"`);
  if (isAbsent(fields.versions) && isAbsent(fields.deny)) {
    const fix = 'for every tier, write versions: { "*": "1.2.3" }';
    reader.broken(node, `${what} needs "versions"`, fix);
  }
  const source = reader.scalar(fields.source, '"source"');
  return {
    section,
    index,
    source: source?.text ?? section,
    pattern: source && readPattern(reader, source, kind),
    deny: readDenials(reader, fields.deny, kind),
    ...readEntries(context, fields, kind),
    place: reader.document.placeAt((source ?? node).start),
  };
}

function readPattern(reader: FieldReader, source: Scalar, kind: Kind): SourcePattern | undefined {
  const pattern = parseSourcePattern(source.text, kind);
  if (!("rejected" in pattern)) {
    const warning = globWarning("the source pattern", source.text);
    if (warning) reader.report(source, warning);
    return pattern;
  }
  const fix = /(^|[/*])\*/.test(source.text)
    ? 'a pattern is a regular expression: write ".*" for "*"'
    : undefined;
  const message = `the source pattern "${source.text}" is invalid: ${pattern.rejected}`;
  reader.report(source, { severity: "error", code: "invalid-pattern", message, fix });
  return undefined;
}

function readEntries(
  context: RuleContext,
  fields: Fields<typeof RULE_KEYS[number]>,
  kind: Kind,
): Pick<Rule, "entries" | "inherited"> {
  const { reader } = context;
  const ofRule = readSettings(reader, fields);
  const ofTiers = new Map<string, { key: Scalar; settings: Settings }>();
  for (const { key, value } of reader.members(fields.versions, '"versions"')) {
    const name = key.text;
    const tier = name === ANY_TIER ? name : context.tierNamed(key);
    if (ofTiers.has(tier)) {
      reader.broken(key, `the tier "${name}" is repeated in another letter case`);
    }
    const own = value.type === "mapping"
      ? reader.fields(value, `the entry "${name}"`, ENTRY_KEYS)
      : { version: value };
    ofTiers.set(tier, { key, settings: readSettings(reader, own) });
  }

  const entries = new Map<string, Entry>();
  const ofAny = ofTiers.get(ANY_TIER)?.settings;
  for (const [tier, { key, settings }] of ofTiers) {
    const resolved = {
      version: settings.version ?? ofAny?.version ?? ofRule.version,
      // A tag spells one version, so it is inherited only with that.
      tag: settings.tag ?? (settings.version ? undefined : ofAny?.tag),
      strategy: ofRule.strategy === INVALID
        ? INVALID
        : settings.strategy ?? ofAny?.strategy ?? ofRule.strategy,
      force: settings.force ?? ofAny?.force ?? ofRule.force,
      minAge: settings.minAge ?? ofAny?.minAge ?? ofRule.minAge,
    } satisfies Settings;
    // A "*" without a version only hands down its other settings.
    if (tier === ANY_TIER && !resolved.version && ofTiers.size > 1) continue;
    entries.set(tier, resolveEntry(reader, key, resolved, kind));
  }
  const strategy = ofAny?.strategy ?? ofRule.strategy;
  const force = (ofAny?.force ?? ofRule.force) === true;
  return {
    entries,
    inherited: {
      strategy: typeof strategy === "string" ? strategy : "dynamic",
      force,
      minAge: ofAny?.minAge ?? ofRule.minAge,
    },
  };
}

function readSettings(reader: FieldReader, fields: Fields<typeof ENTRY_KEYS[number]>): Settings {
  const word = <Word extends string>(name: "strategy" | "force", words: readonly Word[]) => {
    const scalar = reader.scalar(fields[name], `"${name}"`);
    // The Go program reads an empty text as not set.
    if (!scalar || scalar.text === "") return undefined;
    const known = keywordIn(scalar, words);
    if (known) return known;
    const fix = name === "force" ? "use true or false" : suggestOneOf(scalar.text, words);
    const message = `"${scalar.text}" is not valid for "${name}"`;
    reader.report(scalar, { severity: "error", code: `invalid-${name}`, message, fix });
    return INVALID;
  };
  const force = word("force", [...TRUE_WORDS, ...FALSE_WORDS]);
  return {
    version: fields.version?.type === "scalar"
      ? fields.version
      : reader.scalar(fields.version, "a version"),
    tag: fields.tag?.type === "scalar" ? fields.tag : reader.scalar(fields.tag, '"tag"'),
    minAge: readAge(reader, fields.min_age),
    strategy: word("strategy", STRATEGIES),
    force: typeof force === "string" ? TRUE_WORDS.includes(force) : force,
  };
}

function resolveEntry(reader: FieldReader, key: Scalar, settings: Settings, kind: Kind): Entry {
  const { version, strategy = "dynamic", force = false } = settings;
  const written = settings.tag?.isNull ? undefined : settings.tag;
  const withoutTarget = {
    tagText: written?.text,
    minAge: settings.minAge,
    force: force === true,
    strategy: strategy === INVALID ? "dynamic" : strategy,
    place: reader.document.placeAt(key.start),
  };
  if (!version || version.isNull) {
    const message = `the entry "${key.text}" has no version${version ? "" : ", and inherits none"}`;
    const fix = 'give it a version; quote one that begins with "#" or "&"';
    reader.report(key, { severity: "error", code: "invalid-version", message, fix });
    return {
      ...withoutTarget,
      isEmpty: version !== undefined && strategy !== INVALID && force !== INVALID,
    };
  }
  const target = parseTarget(version.text, withoutTarget.strategy, kind);
  if ("rejected" in target) {
    const message = `the version "${version.text}" is invalid: ${target.rejected}`;
    reader.report(version, { severity: "error", code: "invalid-version", message });
    return withoutTarget;
  }
  if (strategy === "exact" && isRangeTarget(target)) {
    const message = `"${version.text}" is a range, so the exact strategy uses its floor`;
    const fix = "name one version, or use another strategy";
    reader.report(version, { severity: "warning", code: "exact-range", message, fix });
  }
  const tag = written && readTag(reader, written, target);
  const isValid = strategy !== INVALID && force !== INVALID && tag !== INVALID;
  return isValid ? { ...withoutTarget, target, tag } : withoutTarget;
}

/** Reads an entry's `tag`. One that names another version than the target's is not used. */
function readTag(
  reader: FieldReader,
  written: Scalar,
  target: Target,
): Tag | typeof INVALID | undefined {
  const report = (severity: Severity, predicate: string, fix: string): void =>
    reader.report(written, {
      severity,
      code: "invalid-version",
      message: `the tag "${written.text}" ${predicate}`,
      fix,
    });
  const tag = parseTag(written.text.trim());
  if (target.kind !== "module") {
    report("warning", "is not used: only a module has tags", 'remove "tag"');
  } else if (!tag) {
    const fix = "write it as in the repository, such as v1.5";
    report("error", "is invalid: it names no version", fix);
    return INVALID;
  } else if (namesVersion(target, tag.version)) return tag;
  else {
    const predicate = `is not used: the version is "${target.text}"`;
    report("warning", predicate, 'correct "tag", or remove it');
  }
  return undefined;
}
