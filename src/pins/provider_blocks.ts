import { impliedSource } from "../config/implied_source.ts";
import type { Pin } from "./pin.ts";
import { constraintIn } from "./constraint_slot.ts";
import { type ParsedFile, pinAt } from "./extractor.ts";

/** The legacy `version` of `provider` blocks. The source is a guess until the folder is read. */
export function providerBlocks(parsed: ParsedFile): Pin[] {
  const pins: Pin[] = [];
  for (const block of parsed.body.blocks("provider", 1)) {
    const version = block.body.attribute("version");
    if (!version || version.value.kind === "null") continue;
    const name = block.labels[0] ?? "";
    const alias = block.body.attribute("alias")?.value;
    pins.push(pinAt(parsed, {
      construct: "provider",
      offset: version.start,
      around: [block.start],
      name,
      source: impliedSource(name),
      held: constraintIn(version.value),
      alias: alias?.kind === "string" ? alias.value : undefined,
    }));
  }
  return pins;
}
