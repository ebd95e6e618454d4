import { engineOf } from "../config/file_kind.ts";
import type { Pin } from "./pin.ts";
import { absent, constraintIn } from "./constraint_slot.ts";
import { type ParsedFile, pinAt } from "./extractor.ts";

const NAME = "required_version";

/** One pin for each `terraform` block: its `required_version`, or the place for one. */
export function requiredVersion(parsed: ParsedFile): Pin[] {
  const { file } = parsed;
  return parsed.body.blocks("terraform", 0).map(({ body, start, open, end }) => {
    const attribute = body.attribute(NAME);
    const engine = engineOf(file.name);
    return pinAt(parsed, {
      construct: "terraform",
      offset: attribute?.start ?? start,
      around: [start],
      name: engine,
      source: engine,
      held: attribute
        ? constraintIn(attribute.value)
        : absent(file, { container: "block", open, end }, NAME),
    });
  });
}
