// The ways in which a root module is run: once for each tier's var files.
import { childOf, isOutside, join, nameOf } from "../base/path.ts";
import { SourceFile } from "../base/source_file.ts";
import { ConfigFile } from "./declarations.ts";
import { fileKind } from "./file_kind.ts";
import { Folder, type VarFilePattern } from "./loader.ts";
import { FileContent } from "./parsed_file.ts";
import { tierOfFolder } from "./tiers.ts";

/** One way of running a root: with the var files of one tier, or in one workspace. */
export interface Variant {
  /** The var files that are named on the command line, in order. */
  readonly varFiles: readonly ConfigFile[];
  /** Undefined if the root's own path gives the tier. */
  readonly tier?: string | null;
  readonly workspace?: string;
  /** For a workspace: the variant that it narrows. */
  readonly base?: Variant;
}

export const PLAIN_VARIANT: Variant = { varFiles: [] };

/** The end of the name of a var file, or of a backend file: `dev.tfbackend`, `dev.s3.tfbackend`. */
export const ENVIRONMENT_FILE_SUFFIX =
  /\.tfvars(\.json)?$|(\.(s3|gcs|azurerm|remote|http|consul|cos|oss|oci|pg|kubernetes|local))?\.tfbackend$/;

export function isEnvironmentFile(path: string): boolean {
  return ENVIRONMENT_FILE_SUFFIX.test(path);
}

/** It says that a root is run in an environment, as a var file does, but sets no variable. */
export function isBackendFile(path: string): boolean {
  return path.endsWith(".tfbackend");
}

export function isAutomaticVarFile(name: string): boolean {
  return /^(terraform|.*\.auto)\.tfvars(\.json)?$/.test(name);
}

/** Links that lead to each other can make a small tree look endless. */
const MAX_FOLDERS = 100_000;
const COMMON_VAR_FILE = /^(common|shared|globals?|defaults?|base|all|secrets?|terraform)\./i;

/** One variant for each var file of a tier or of some other environment; else a single plain one. */
export function variantsOf(root: Folder): Variant[] {
  const { varFiles: patterns, tierOf } = root.loader.settings;
  const found = new Map(
    patterns.flatMap((pattern) =>
      varFilesMatching(root, pattern).map((file) => {
        // With `-dir prd`, a var file above the tree is still for prd.
        const tier = tierOf(file.path) ?? (isOutside(file.path) ? tierOfFolder(tierOf, "") : null);
        // A file such as `qa.tfvars` is for an environment that the policy does not know.
        const isCommon = tier === tierOfFolder(tierOf, root.path) &&
          (!pattern.hasWildcard || COMMON_VAR_FILE.test(nameOf(file.path)) && !pattern.depth);
        return [file.path, { file, tier, isCommon }] as const;
      })
    ),
  );
  const all = [...found.values()];
  const common = all.filter(({ isCommon }) => isCommon).map(({ file }) => file);
  const own = all.filter(({ isCommon }) => !isCommon);
  if (own.length === 0) return [common.length === 0 ? PLAIN_VARIANT : { varFiles: common }];
  // The files of one tier may be used together or apart, so each of them comes last once.
  const variants = own.map(({ file, tier }) => {
    const others = own.filter((one) => tier !== null && one.tier === tier && one.file !== file);
    return { tier, varFiles: [...common, ...others.map((one) => one.file), file] };
  });
  return variantsThatCount(variants, root);
}

/** With `-as`, a root that has variants of that tier is run in no other way. */
export function variantsThatCount(variants: Variant[], { loader }: Folder): Variant[] {
  const { asTier } = loader.settings;
  const own = variants.filter(({ tier }) => asTier !== undefined && tier === asTier);
  return own.length > 0 ? own : variants;
}

/** The files that a pattern names. Behind a link, a file has the link's tier, or else its own. */
export function varFilesMatching(
  root: Folder,
  { base, depth, matches }: VarFilePattern,
): ConfigFile[] {
  const start = root.follow(base || ".");
  const pending = start instanceof Folder ? [{ folder: start, path: "", above: [start] }] : [];
  const files: ConfigFile[] = [];
  for (const { folder, path, above } of pending) {
    const { fileNames, folderNames, irregular } = folder.listing;
    const linked = irregular.filter((name) => folder.follow(name) instanceof Folder);
    for (const name of fileNames) {
      const isAutomatic = folder === root && isAutomaticVarFile(name);
      if (isAutomatic || fileKind(name) === "configuration" || linked.includes(name)) continue;
      if (!matches(childOf(path, name))) continue;
      const [file, named] = [folder.file(name), join(root.path, base, path, name)];
      const isRenamed = file.path !== named && root.loader.settings.tierOf(named) !== null;
      const content = isBackendFile(name)
        ? FileContent.of(new SourceFile(file.content.name, new Uint8Array()))
        : file.content;
      const isUnchanged = !isRenamed && content === file.content;
      files.push(isUnchanged ? file : new ConfigFile(isRenamed ? named : file.path, content));
    }
    if (above.length > depth || pending.length > MAX_FOLDERS) continue;
    for (const name of [...folderNames, ...linked].filter((one) => !one.startsWith("."))) {
      const inner = folder.follow(name);
      // A link may lead back to a folder above it.
      if (inner instanceof Folder && !above.includes(inner)) {
        pending.push({ folder: inner, path: childOf(path, name), above: [...above, inner] });
      }
    }
  }
  return files;
}
