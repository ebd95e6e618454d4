import type { Diagnostic } from "../base/diagnostic.ts";
import { childOf, folderOf, nameOf } from "../base/path.ts";
import { type Engine } from "../config/engine.ts";
import { engineOf, fileKind, LOCK_FILE } from "../config/file_kind.ts";
import { type Folder, type Loader, type LoadSettings, nearestCheckout } from "../config/loader.ts";
import { KINDS } from "../version/constraint.ts";
import { pinsThatCount } from "./deployments.ts";
import { makePin } from "./extractor.ts";
import { extractPins, FolderContext } from "./file_pins.ts";
import { markerPins } from "./marker_pins.ts";
import { foldersWith, readNamed } from "./named_folders.ts";
import type { Pin } from "./pin.ts";
import { type ReaderOptions, readPins } from "./pin_reader.ts";
import { mayReachOthers, type StandaloneFolders } from "./standalone.ts";
import { unknownIncludes } from "./terragrunt_pins.ts";
import { unclearVersions, unreadVersionFile, versionFilePins } from "./version_file_pins.ts";
import { type WalkedFolder, type WalkOptions, walkTree } from "./walk.ts";

/** A tree of configuration and its pins, less what the policy ignores. Paths are relative to it. */
export interface Tree {
  readonly loader: Loader;
  /** The folders that hold any of `files`. */
  readonly folders: readonly Folder[];
  /** The files that may hold pins. */
  readonly files: readonly string[];
  /** Some of `files` end in `.tofu` or `.tofu.json`, which only OpenTofu reads. */
  readonly hasTofuFiles: boolean;
  /** The version files, and the other files in which a version is marked. */
  readonly otherFiles: readonly string[];
  readonly lockedFolders: readonly Folder[];
  /** In the order of `files`, and then of `otherFiles`. A pin that has several users is there once for each. */
  readonly pins: readonly Pin[];
  /** The files, blocks and folders that could not be read. */
  readonly diagnostics: readonly Diagnostic[];
  /** The files that may use a shared version unseen: they, or what they include, cannot be read. */
  readonly unreadFiles: readonly string[];
  readonly isIgnored: (path: string) => boolean;
  readonly tierOf: LoadSettings["tierOf"];
  readonly engine: Engine;
  /** The folders that may pass values to other folders, or get values from them. */
  readonly connectedFolders: readonly Folder[];
  readonly standaloneFolders: StandaloneFolders;
  /** Set if `pins` lacks those of the folders that cannot bear on the named paths. */
  readonly passedOver?: {
    /** A folder is parsed only when its turn comes. */
    pinsOfFoldersWith(words: readonly string[]): IteratorObject<Pin>;
    wholeTree(): Tree;
  };
  /** The tree with the rest of its git checkout, which may use what the tree defines. */
  withCheckout(): Tree;
  /** The tree as another view of the same files shows it. */
  readAgain(loader: Loader): Tree;
}

export interface TreeOptions extends WalkOptions, Pick<ReaderOptions, "engine" | "keepsFiles"> {
  /** The run is only about the paths for which this is true. */
  readonly isNamed?: (path: string) => boolean;
}

const SAMPLE_FILES = 200;

/** Walks a tree and reads its pins. `around` are folders outside it that are read too. */
export function readTree(
  loader: Loader,
  options: TreeOptions,
  around: readonly WalkedFolder[] = [],
): Tree {
  const { engine, isIgnored, modulesOnly } = options;
  using ahead = loader.origin ? undefined : loader.files.readAhead?.();
  const { found, lockedFolders, diagnostics, versionFiles, markedFiles } = walkTree(
    loader,
    options,
    ahead && (({ folder: { realPath, listing }, names }) => {
      for (const name of names) {
        if (!listing.irregular.includes(name)) ahead.add(childOf(realPath, name));
      }
    }),
  );
  ahead?.flush();
  for (const walked of around) found.push(walked);
  // Lock files and markers need the provider pins, and a link may lead to any kind of pin.
  const hasModulesOnly = modulesOnly && lockedFolders.length === 0 && markedFiles.length === 0 &&
    loader.settings.varFiles.length === 0 &&
    found.every(({ folder, names }) =>
      !folder.listing.irregular.some((one) => names.includes(one))
    );
  const hasOtherFiles = versionFiles.length + markedFiles.length > 0;
  const reading: ReaderOptions = {
    engine,
    kinds: hasModulesOnly ? ["module"] : KINDS,
    // To find the users of a version file, every root is read again.
    keepsFiles: options.keepsFiles || versionFiles.length > 0,
  };
  const narrowed = options.isNamed && !hasOtherFiles && !hasModulesOnly
    ? readNamed(found, loader.settings, options.isNamed, reading)
    : undefined;
  const { pins: own, connected, standalone, terragrunt } = narrowed ??
    readPins(found, loader.settings, reading);
  const folders = found.map(({ folder }) => folder);
  const fileAt = (path: string) => loader.at(folderOf(path)).file(nameOf(path));
  for (const path of versionFiles) {
    diagnostics.push(...unreadVersionFile(fileAt(path)), ...unclearVersions(loader, path));
  }
  const marks = markedFiles.map((path) => markerPins(fileAt(path), loader.settings));
  for (const one of marks) diagnostics.push(...one.faults);
  const others = [
    ...versionFilePins(loader, { paths: versionFiles, folders, engine }),
    ...marks.flatMap(({ pins }) => pins),
  ];
  const passedOver = new Set(narrowed?.passedOver);
  for (const walked of found) {
    // A folder with a fault is not forgotten. One that is called has had more of its blocks read.
    if (walked.folder.hasOpenFiles && !passedOver.has(walked)) {
      diagnostics.push(...faultsIn(walked));
    }
  }
  const includes = unknownIncludes(terragrunt);
  const unread = [
    ...diagnostics.filter(({ severity }) => severity === "error"),
    ...includes.flatMap(({ warning, isMissing }) => isMissing ? [] : warning),
  ];
  for (const { warning } of includes) {
    // For a unit with a lock file, `lock-unchecked` gives the same reason.
    if (!loader.at(folderOf(warning.file!)).has(LOCK_FILE)) diagnostics.push(warning);
  }
  const { asTier, tierOf } = loader.settings;
  const isOfRun = (path: string) => asTier === undefined || (tierOf(path) ?? asTier) === asTier;
  let whole: Tree | undefined;
  const tree: Tree = {
    loader,
    engine,
    folders,
    standaloneFolders: standalone,
    connectedFolders: connected,
    passedOver: narrowed && {
      pinsOfFoldersWith: (words) =>
        foldersWith(words, passedOver).flatMap((one) =>
          readPins([one], loader.settings, { ...reading, keepsFiles: true }).pins
        ),
      wholeTree: () => readTree(loader, { ...options, isNamed: undefined }, around),
    },
    files: found.flatMap(({ folder, names }) => names.map((name) => childOf(folder.path, name))),
    hasTofuFiles: found.some(({ names }) => names.some((name) => engineOf(name) === "opentofu")),
    otherFiles: [...new Set(others.map(({ file }) => file))].filter((path) =>
      !fileKind(nameOf(path))
    ),
    lockedFolders,
    pins: pinsThatCount(others.length > 0 ? own.concat(others) : own, loader.settings),
    diagnostics,
    unreadFiles: [...new Set(unread.map(({ file }) => file!))].filter(isOfRun),
    isIgnored,
    tierOf,
    readAgain: (view) => readTree(view, options),
    withCheckout() {
      const outside = whole ? [] : foldersAround(loader, options);
      return whole ??= outside.length > 0 ? readTree(loader, options, outside) : tree;
    },
  };
  return tree;
}

function faultsIn({ folder, names }: WalkedFolder): Diagnostic[] {
  const faults: Diagnostic[] = [];
  for (const name of names) for (const fault of folder.file(name).diagnostics) faults.push(fault);
  return faults;
}

/**
 * The folders of the checkout that are outside the tree, and whose text could lead into it. A run
 * that may read only the tree sees none.
 */
function foldersAround(loader: Loader, { isIgnored }: WalkOptions): WalkedFolder[] {
  const top = nearestCheckout(loader.at(""));
  if (top === undefined || top === loader.root) return [];
  try {
    const { found } = walkTree(loader, { isIgnored, modulesOnly: true, from: loader.folder(top) });
    return loader.settings.varFiles.length > 0 ? found : found.filter(mayReachOthers);
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable) return [];
    throw error;
  }
}

/** The pins of some folders of a tree, in any view of it. Version files and markers are left out. */
export function pinsIn(folders: readonly Folder[], engine: Engine): Pin[] {
  const found = folders.map((folder) => (
    { folder, names: folder.listing.fileNames.filter(fileKind) }
  ));
  const { settings } = folders[0]!.loader;
  const { pins } = readPins(found, settings, { engine, kinds: KINDS, keepsFiles: true });
  return pinsThatCount(pins, settings);
}

/** Provider pins for a hint. If the tree was read without them, they come from its first files. */
export function sampleProviderPins({ loader, files, pins }: Tree): Pin[] {
  const known = pins.filter(({ kind }) => kind === "provider");
  return known.length > 0 ? known : files.slice(0, SAMPLE_FILES).flatMap((path) => {
    const folder = loader.at(folderOf(path));
    return extractPins(folder.file(nameOf(path)), new FolderContext(folder, "terraform"), [
      "provider",
    ])
      .map((init) => makePin(init, { user: path, tier: null }));
  });
}
