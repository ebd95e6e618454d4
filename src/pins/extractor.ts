import type { ConfigFile } from "../config/declarations.ts";
import { ENGINES } from "../config/engine.ts";
import { engineOf } from "../config/file_kind.ts";
import type { Folder } from "../config/loader.ts";
import type { Module } from "../config/module.ts";
import { type Argument, valueOf } from "../config/parsed_file.ts";
import type { Pin } from "./pin.ts";
import type { PinVersion } from "./pin_version.ts";

/** Finds the pins of one construct in a file. The folder tells what the file cannot tell alone. */
export type Extractor = (file: ConfigFile, folder: Folder) => PinInit[];

/** What an extractor knows of a pin. */
export interface PinInit extends Pick<Pin, "construct" | "name" | "source" | "origin" | "fault"> {
  readonly version: PinVersion;
  /** The offset of the line that reports name. */
  readonly start: number;
  /** The offsets of the other lines on which `# hclsemver:ignore` applies to the pin. */
  readonly markable: readonly number[];
}

/** The folder's module for the file's own engine, and then for the other. */
export function modulesOf(file: ConfigFile, folder: Folder): Module[] {
  const engines = engineOf(file.path) === "terraform" ? ENGINES : ENGINES.toReversed();
  return engines.map((engine) => folder.module(engine));
}

/** An argument's text: its value if that is a string, and otherwise the expression as written. */
export function writtenText(argument: Argument): string {
  const { file, attribute: { value: { start, end } } } = argument;
  const value = valueOf(argument);
  return value?.type === "text" ? value.text : file.source.text(start, end);
}
