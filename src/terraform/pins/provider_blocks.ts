import type { Pin } from "../pin.ts";
import { impliedSource } from "../provider_address.ts";
import { constraintIn } from "./constraint_slot.ts";
import { type ParsedFile, placeOf } from "./extractor.ts";

/** The legacy `version` of `provider` blocks. The source is a guess until the folder is read. */
export function providerBlocks({ file, body, marks }: ParsedFile): Pin[] {
  return body.blocks("provider", 1).flatMap((block): Pin[] => {
    const version = block.body.attribute("version");
    if (!version || version.value.kind === "null") return [];
    const name = block.labels[0] ?? "";
    const alias = block.body.attribute("alias")?.value;
    return [{
      kind: "provider",
      construct: "provider",
      ...placeOf(file, version.start),
      name,
      source: impliedSource(name),
      ...constraintIn(file, version.value),
      ignored: marks.cover(version.start, block.start),
      alias: alias?.kind === "string" ? alias.value : undefined,
    }];
  });
}
