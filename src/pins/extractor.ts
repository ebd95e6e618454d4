import type { SourceFile } from "../base/source_file.ts";
import type { Body } from "../hcl/syntax.ts";
import type { Pin } from "./pin.ts";
import type { Held } from "./constraint_slot.ts";
import type { IgnoreMarks } from "./ignore_marks.ts";

export interface ParsedFile {
  readonly file: SourceFile;
  readonly body: Body;
  readonly marks: IgnoreMarks;
}

/** Finds the pins of one construct. */
export type Extractor = (parsed: ParsedFile) => Pin[];

export interface Sighting
  extends Pick<Pin, "construct" | "offset" | "name" | "source" | "origin" | "alias" | "fault"> {
  readonly held: Held;
  /** Offsets of the other lines on which a `# hclsemver:ignore` speaks for the pin. */
  readonly around: readonly number[];
}

const KINDS = {
  module: "module",
  terragrunt: "module",
  required_providers: "provider",
  provider: "provider",
  terraform: "core",
} as const;

/** Every pin is made here, and so has one shape, which keeps a large tree quick to plan. */
export function pinAt({ file, marks }: ParsedFile, sighting: Sighting): Pin {
  const { construct, offset, name, source, held, origin, alias, fault } = sighting;
  return {
    kind: KINDS[construct],
    construct,
    file: file.name,
    line: file.lineAt(offset),
    offset,
    name,
    source,
    version: held.version,
    slot: held.slot,
    ignored: marks.cover(offset, sighting.around),
    origin,
    alias,
    fault,
  };
}
