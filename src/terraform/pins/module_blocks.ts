import type { Block } from "../../hcl/syntax.ts";
import type { Fault, Pin } from "../pin.ts";
import { absent, constraintIn, type Held } from "./constraint_slot.ts";
import { type ParsedFile, placeOf } from "./extractor.ts";
import { readSource, type Source } from "./source_slot.ts";

const NO_VERSION: Held = { version: null, slot: { type: "none" } };

/** `module` blocks. One without `source`, as override files have, gets an empty source. */
export function moduleBlocks(parsed: ParsedFile): Pin[] {
  return parsed.body.blocks("module", 1).flatMap((block) => pinOf(parsed, block) ?? []);
}

function pinOf({ file, marks }: ParsedFile, block: Block): Pin | undefined {
  const sourceAttribute = block.body.attribute("source");
  const version = block.body.attribute("version");
  if (!sourceAttribute && !version) return undefined;
  const source: Source = sourceAttribute ? readSource(file, sourceAttribute.value) : { text: "" };
  const { origin } = source;
  const takesVersion = !source.held && (origin === undefined || origin.type === "registry");

  let held = source.held ?? NO_VERSION;
  if (takesVersion && version) held = constraintIn(file, version.value);
  else if (takesVersion && origin) {
    const { open, end } = block;
    held = absent(file, { container: "block", open, end, after: sourceAttribute }, "version");
  }
  const { start } = (takesVersion && version) || sourceAttribute!;
  return {
    kind: "module",
    construct: "module",
    ...placeOf(file, start),
    name: block.labels[0] ?? "",
    source: source.text,
    ...held,
    ignored: marks.cover(start, block.start, sourceAttribute?.start ?? start),
    origin,
    fault: version && !takesVersion ? strayVersion(file.lineAt(version.start)) : undefined,
  };
}

export function strayVersion(line: number): Fault {
  return {
    code: "version-not-allowed",
    line,
    message: 'has a "version", which Terraform allows only for a module from a registry',
    fix: 'remove "version"; a git source is pinned with ?ref=',
  };
}
