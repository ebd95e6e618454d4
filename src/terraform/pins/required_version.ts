import { engineOf } from "../file_kind.ts";
import type { Pin } from "../pin.ts";
import { absent, constraintIn } from "./constraint_slot.ts";
import { type ParsedFile, placeOf } from "./extractor.ts";

/** One pin for each `terraform` block: its `required_version`, or the place for one. */
export function requiredVersion({ file, body, marks }: ParsedFile): Pin[] {
  return body.blocks("terraform", 0).map((block) => {
    const attribute = block.body.attribute("required_version");
    const { start } = attribute ?? block;
    const engine = engineOf(file.name);
    const insertion = { container: "block", open: block.open, end: block.end } as const;
    return {
      kind: "core",
      construct: "terraform",
      ...placeOf(file, start),
      name: engine,
      source: engine,
      ...(attribute
        ? constraintIn(file, attribute.value)
        : absent(file, insertion, "required_version")),
      ignored: marks.cover(start, block.start),
    };
  });
}
