import type { Pin } from "./pin.ts";
import { NO_VERSION } from "./constraint_slot.ts";
import { type ParsedFile, pinAt } from "./extractor.ts";
import { readSource, refSlot } from "./source_slot.ts";

const LABEL_COUNTS = { terraform: 0, unit: 1, stack: 1 };

/** The `source` of Terragrunt's `terraform`, `unit` and `stack` blocks. */
export function terragruntSources(parsed: ParsedFile): Pin[] {
  const { file, body } = parsed;
  return Object.entries(LABEL_COUNTS).flatMap(([type, labelCount]) =>
    body.blocks(type, labelCount).flatMap((block) => {
      const source = block.body.attribute("source");
      if (!source) return [];
      const { text, origin, ref } = readSource(file, source.value);
      return pinAt(parsed, {
        construct: "terragrunt",
        offset: source.start,
        around: [block.start],
        name: block.labels[0] ?? type,
        source: text,
        held: ref ? refSlot(file, source.value, ref) : NO_VERSION,
        origin,
      });
    })
  );
}

/** Packer, Nomad and Vault use `.hcl` too, some of it in a syntax that is not ours to judge. */
export function mayHoldTerragruntSource(text: string): boolean {
  return text.includes("source") &&
    /^[ \t\ufeff]*(terraform[ \t]*\{|(unit|stack)[ \t]+["\w])/m.test(text);
}
