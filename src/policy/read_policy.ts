import { type Code, CODES, type FindingLevel, isCode } from "../base/codes.ts";
import { type Diagnostic, UnusablePolicy } from "../base/diagnostic.ts";
import { isAbsolute } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { didYouMean } from "../base/suggest.ts";
import { ENGINES } from "../config/engine.ts";
import type { VarFilePattern } from "../config/loader.ts";
import { isPlatform, parseProviderAddress } from "../config/provider_address.ts";
import { TOOLS } from "../config/version_files.ts";
import type { Node, PolicyDocument, Scalar } from "./document.ts";
import { FieldReader, type Fields, isAbsent } from "./field_reader.ts";
import { compileGlob, type Glob } from "./glob.ts";
import { ANY_TIER, type Policy, type Rule, type Tier } from "./policy.ts";
import { FALSE_WORDS, readRule, type RuleContext, TRUE_WORDS } from "./read_rule.ts";
import { readAge } from "./release_limits.ts";

export const POLICY_KEYS = [
  "tiers",
  "ignore",
  "var_files",
  "modules",
  "providers",
  "terraform",
  "opentofu",
  "terragrunt",
  "files",
  "min_age",
  "engine",
  "lock",
  "impact",
  "check",
  "$schema",
] as const;
export const LOCK_KEYS = ["platforms", "except", "ignore_generated"] as const;
export const IMPACT_KEYS = ["providers"] as const;
export const LEVELS = ["off", "warning", "error"] as const;

/** Validates a document. Broken syntax or shape throws `UnusablePolicy`, with every error. */
export function readPolicy(document: PolicyDocument): Policy {
  const { root, source: { file } } = document;
  if (document.errors.length > 0) throw new UnusablePolicy(document.errors);
  if (isAbsent(root)) throw new UnusablePolicy([emptyPolicy(file)]);

  const reader = new FieldReader(document);
  const fields = reader.fields(root, "the policy", POLICY_KEYS);
  const tiers = new Map<string, Tier>();
  const tierNamed = (key: Scalar, declared?: Pick<Tier, "globs" | "isOrdered">): string =>
    remember(tiers, key.text.toLowerCase(), () => ({
      name: key.text,
      globs: [],
      isOrdered: false,
      place: document.placeAt(key.start),
      ...declared,
    })).name;
  for (const [key, globs] of declaredTiers(reader, fields.tiers)) {
    if (key.text === ANY_TIER) reader.broken(key, '"*" is not a tier');
    else if (tiers.has(key.text.toLowerCase())) {
      reader.broken(key, `the tier "${key.text}" is repeated`);
    } else {
      const what = `the globs of "${key.text}"`;
      tierNamed(key, { globs: readGlobs(reader, globs, what), isOrdered: true });
    }
  }

  const lock = reader.fields(fields.lock, '"lock"', LOCK_KEYS);
  const impact = reader.fields(fields.impact, '"impact"', IMPACT_KEYS);
  const policy = {
    file,
    rules: readRules({ reader, tierNamed }, fields),
    tiers: [...tiers.values()],
    ignore: readGlobs(reader, fields.ignore, '"ignore"'),
    engine: reader.keyword(fields.engine, '"engine"', ENGINES),
    lockPlatforms: readPlatforms(reader, lock.platforms),
    lockExcept: readExceptions(reader, lock.except),
    minAge: readAge(reader, fields.min_age),
    files: readGlobs(reader, fields.files, '"files"'),
    ignoreGenerated: reader.scalars(lock.ignore_generated, '"ignore_generated"')
      .map(({ text }) => text),
    varFiles: reader.scalars(fields.var_files, '"var_files"').flatMap((scalar) =>
      readVarFilePattern(reader, scalar) ?? []
    ),
    judgesProviders: TRUE_WORDS.includes(
      reader.keyword(impact.providers, '"providers"', [...TRUE_WORDS, ...FALSE_WORDS]) ?? "",
    ),
    levels: readLevels(reader, fields.check),
  };
  const diagnostics = [...document.errors, ...reader.diagnostics]
    .sort((a, b) => a.line! - b.line! || a.column! - b.column!);
  if (reader.isBroken || document.errors.length > 0) throw new UnusablePolicy(diagnostics);
  return { ...policy, diagnostics };
}

function declaredTiers(reader: FieldReader, node: Node | undefined): [Scalar, Node | undefined][] {
  if (node?.type === "sequence") {
    return reader.scalars(node, '"tiers"').map((name) => [name, undefined]);
  }
  return reader.members(node, '"tiers"').map(({ key, value }) => [key, value]);
}

function readRules(context: RuleContext, fields: Fields<typeof POLICY_KEYS[number]>): Rule[] {
  const listed = (["modules", "providers"] as const).flatMap((section) =>
    context.reader.list(fields[section], `"${section}"`)
      .flatMap((node, index) => readRule(context, node, section, index) ?? [])
  );
  const core = TOOLS.flatMap((section) =>
    isAbsent(fields[section]) ? [] : readRule(context, fields[section]!, section) ?? []
  );
  return [...listed, ...core];
}

/** A bad glob breaks the whole policy: without it, files would fall into the wrong tier. */
function readGlobs(reader: FieldReader, node: Node | undefined, what: string): Glob[] {
  return reader.scalars(node, what).flatMap((scalar) => {
    const glob = compileGlob(scalar.text);
    if (!("rejected" in glob)) return [glob];
    return reader.broken(scalar, `the glob "${scalar.text}" is invalid: ${glob.rejected}`) ?? [];
  });
}

function readVarFilePattern(reader: FieldReader, scalar: Scalar): VarFilePattern | undefined {
  const segments = scalar.text.split("/");
  const wild = segments.findIndex((segment) => /[*?[{\\]/.test(segment));
  const rest = segments.splice(wild < 0 ? segments.length - 1 : wild);
  const matches = isAbsolute(scalar.text)
    ? { rejected: "it must be relative to a root" }
    : compileGlob(rest.join("/"));
  if ("rejected" in matches) {
    return reader.broken(scalar, `the glob "${scalar.text}" is invalid: ${matches.rejected}`);
  }
  const depth = rest.includes("**") ? Infinity : rest.length - 1;
  const place = reader.document.placeAt(scalar.start);
  return { place, base: segments.join("/"), depth, hasWildcard: wild >= 0, matches };
}

function readPlatforms(reader: FieldReader, node: Node | undefined): string[] | undefined {
  const scalars = reader.scalars(node, '"platforms"');
  for (const scalar of scalars.filter(({ text }) => !isPlatform(text))) {
    reader.broken(scalar, `"${scalar.text}" is not a platform`, "write OS_ARCH, as in linux_amd64");
  }
  return scalars.length > 0 ? [...new Set(scalars.map(({ text }) => text))] : undefined;
}

function readExceptions(reader: FieldReader, node: Node | undefined): Map<string, string[]> {
  const exceptions = new Map<string, string[]>();
  for (const { key, value } of reader.members(node, '"except"')) {
    if (!parseProviderAddress(key.text, "terraform")) {
      const fix = "write it as [HOST/]NAMESPACE/TYPE";
      reader.broken(key, `"${key.text}" is not a provider address`, fix);
    }
    exceptions.set(key.text, readPlatforms(reader, value) ?? []);
  }
  return exceptions;
}

function readLevels(reader: FieldReader, node: Node | undefined): Map<Code, FindingLevel> {
  const levels = new Map<Code, FindingLevel>();
  for (const { key, value } of reader.members(node, '"check"')) {
    const code = key.text;
    if (isCode(code)) {
      const level = reader.keyword(value, `"${code}"`, LEVELS);
      if (level) levels.set(code, level);
    } else {
      const [message, fix] = [`unknown code "${code}"`, didYouMean(code, Object.keys(CODES))];
      reader.report(key, { severity: "warning", code: "unknown-key", message, fix });
    }
  }
  return levels;
}

function emptyPolicy(file: string): Diagnostic {
  const message = "the policy is empty";
  const fix = 'run "hclsemver init -force" to write one from the tree';
  return { severity: "error", code: "policy-shape", message, file, line: 1, column: 1, fix };
}
