import type { SourceFile } from "../../hcl/source_file.ts";
import type { Body } from "../../hcl/syntax.ts";
import type { Pin } from "../pin.ts";
import type { IgnoreMarks } from "./ignore_marks.ts";

export interface ParsedFile {
  readonly file: SourceFile;
  readonly body: Body;
  readonly marks: IgnoreMarks;
}

/** Finds the pins of one construct. */
export type Extractor = (parsed: ParsedFile) => Pin[];

export function placeOf(file: SourceFile, offset: number): Pick<Pin, "file" | "line" | "offset"> {
  return { file: file.name, line: file.lineAt(offset), offset };
}
