import type { Block } from "../hcl/syntax.ts";
import type { Fault, Pin } from "./pin.ts";
import type { SourceAddress } from "./source_address.ts";
import { absent, constraintIn, NO_VERSION } from "./constraint_slot.ts";
import { type ParsedFile, pinAt } from "./extractor.ts";
import { readSource, refSlot } from "./source_slot.ts";

/** `module` blocks. One without `source`, as override files have, gets an empty source. */
export function moduleBlocks(parsed: ParsedFile): Pin[] {
  return parsed.body.blocks("module", 1).map((block) => pinOf(parsed, block)).filter((pin) =>
    pin !== undefined
  );
}

function pinOf(parsed: ParsedFile, block: Block): Pin | undefined {
  const { file } = parsed;
  const source = block.body.attribute("source");
  const version = block.body.attribute("version");
  if (!source && !version) return undefined;
  const { text, origin, ref }: SourceAddress = source
    ? readSource(file, source.value)
    : { text: "" };
  const takesVersion = !ref && (origin === undefined || origin.type === "registry");

  let held = ref ? refSlot(file, source!.value, ref) : NO_VERSION;
  if (takesVersion && version) held = constraintIn(version.value);
  else if (takesVersion && origin) {
    held = absent(
      file,
      { container: "block", open: block.open, end: block.end, after: source },
      "version",
    );
  }
  return pinAt(parsed, {
    construct: "module",
    offset: ((takesVersion && version) || source!).start,
    around: [block.start, (source ?? block).start],
    name: block.labels[0] ?? "",
    source: text,
    held,
    origin,
    fault: version && !takesVersion ? strayVersion(file.lineAt(version.start)) : undefined,
  });
}

export function strayVersion(line: number): Fault {
  return {
    code: "version-not-allowed",
    line,
    message: 'has a "version", which Terraform allows only for a module from a registry',
    fix: 'remove "version"; a git source is pinned with ?ref=',
  };
}
