import type { Pin } from "../pin.ts";
import { type ParsedFile, placeOf } from "./extractor.ts";
import { readSource } from "./source_slot.ts";

const LABEL_COUNTS = { terraform: 0, unit: 1, stack: 1 };

/** The `source` of Terragrunt's `terraform`, `unit` and `stack` blocks. */
export function terragruntSources({ file, body, marks }: ParsedFile): Pin[] {
  const pins: Pin[] = [];
  for (const [type, labelCount] of Object.entries(LABEL_COUNTS)) {
    for (const block of body.blocks(type, labelCount)) {
      const attribute = block.body.attribute("source");
      if (!attribute) continue;
      const { text, origin, held } = readSource(file, attribute.value);
      pins.push({
        kind: "module",
        construct: "terragrunt",
        ...placeOf(file, attribute.start),
        name: block.labels[0] ?? type,
        source: text,
        ...(held ?? { version: null, slot: { type: "none" } }),
        ignored: marks.cover(attribute.start, block.start),
        origin,
      });
    }
  }
  return pins;
}

/** Packer, Nomad and Vault use `.hcl` too, some of it in a syntax that is not ours to judge. */
export function mayHoldTerragruntSource(text: string): boolean {
  return text.includes("source") &&
    /^[ \t\ufeff]*(terraform[ \t]*\{|(unit|stack)[ \t]+["\w])/m.test(text);
}
