// What the readers of CI files find.
import type { Tool } from "../config/version_files.ts";
import type { YamlText } from "./yaml_nodes.ts";

/** A place where a pipeline chooses the version of a tool. */
export interface CiVersion {
  readonly tool: Tool;
  /** The offset of the step, image or project that uses the version. */
  readonly at: number;
  /** What the version comes to, and where that is written. It may be a word or an expression. */
  readonly written: YamlText;
  /** Without quotes, the pipeline reads it as a number if it can. */
  readonly mayBeNumber?: boolean;
  /** For a project of Atlantis. `dir` is relative to the file's folder. */
  readonly project?: { readonly dir: string; readonly workspace?: string };
}
