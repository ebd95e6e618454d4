// Which program runs a tree.
import type { Engine } from "../config/engine.ts";
import { LOCK_FILE } from "../config/file_kind.ts";
import { homeOfVersionFile, toolVersionsIn } from "../config/version_files.ts";
import type { Tree } from "../pins/tree.ts";

const LOCKED_BY = {
  terraform: /^provider\s+"registry\.terraform\.io\//m,
  opentofu: /^provider\s+"registry\.opentofu\.org\/|^#.*"tofu init"/m,
};

/** The engine of most lock files, or else of most version files. `paths` are all the tree's files. */
export function detectEngine({ lockedFolders, loader }: Tree, paths: readonly string[]): Engine {
  const locks = lockedFolders.map((folder) => folder.file(LOCK_FILE).source.byteText())
    .map((text) => (["opentofu", "terraform"] as const).find((one) => LOCKED_BY[one].test(text)));
  const homes = new Set(paths.flatMap((path) => homeOfVersionFile(path) ?? []));
  const versions = [...homes].flatMap((home) => toolVersionsIn(loader.at(home)))
    .map(({ tool }) => tool);
  const leadOfTofu = (votes: readonly (string | undefined)[]): number =>
    votes.reduce((sum, one) => sum + Number(one === "opentofu") - Number(one === "terraform"), 0);
  return (leadOfTofu(locks) || leadOfTofu(versions)) > 0 ? "opentofu" : "terraform";
}
