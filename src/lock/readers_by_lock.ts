import { remember } from "../base/remember.ts";
import type { Engine } from "../config/engine.ts";
import { ConfigReader, type EditedFiles } from "../config/config_reader.ts";
import type { LockFile } from "./file/read_lock_file.ts";

/**
 * Gives the reader by which to judge a lock file. One that OpenTofu wrote is judged as OpenTofu
 * would, or else every provider in it would seem to be missing.
 */
export function readersByLock(
  root: string,
  engine: Engine,
  edited?: EditedFiles,
): (lock: LockFile) => ConfigReader {
  const readers = new Map<Engine, ConfigReader>();
  return ({ writtenBy }) => {
    const judge = writtenBy === "opentofu" ? writtenBy : engine;
    return remember(readers, judge, () => new ConfigReader(root, judge, edited));
  };
}
