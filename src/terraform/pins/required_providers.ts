import type { SourceFile } from "../../hcl/source_file.ts";
import type { Attribute } from "../../hcl/syntax.ts";
import type { Fault, Pin } from "../pin.ts";
import { impliedSource } from "../provider_address.ts";
import { absent, constraintIn } from "./constraint_slot.ts";
import { type ParsedFile, placeOf } from "./extractor.ts";

/** The entries of `required_providers`, in object form and in string form. */
export function requiredProviders({ file, body, marks }: ParsedFile): Pin[] {
  const pins: Pin[] = [];
  for (const terraform of body.blocks("terraform", 0)) {
    for (const block of terraform.body.blocks("required_providers", 0)) {
      for (const entry of block.body.attributes()) {
        const found = readEntry(file, entry);
        const ignored = marks.cover(found.offset, entry.start, block.start, terraform.start);
        pins.push({ kind: "provider", construct: "required_providers", ...found, ignored });
      }
    }
  }
  return pins;
}

function readEntry(
  file: SourceFile,
  entry: Attribute,
): Omit<Pin, "kind" | "construct" | "ignored"> {
  const { name, value } = entry;
  if (value.kind !== "object") {
    const held = constraintIn(file, value);
    return { ...placeOf(file, entry.start), name, source: impliedSource(name), ...held };
  }
  const source = value.items.findLast((item) => item.name === "source");
  const version = value.items.findLast((item) => item.name === "version");
  const after = source ?? value.items.at(-1);
  const held = version
    ? constraintIn(file, version.value)
    : absent(file, { container: "object", open: value.start, end: value.end, after }, "version");
  const place = placeOf(file, (version ?? source ?? entry).start);
  const unquoted = version?.value.kind === "number" || version?.value.kind === "null";
  return {
    ...place,
    name,
    source: source ? sourceText(file, source) : impliedSource(name),
    ...held,
    fault: unquoted ? notAString(place.line) : undefined,
  };
}

function sourceText(file: SourceFile, { value }: Attribute): string {
  return value.kind === "string" ? value.value : file.text(value.start, value.end);
}

function notAString(line: number): Fault {
  return {
    code: "invalid-constraint",
    line,
    message: "has a version that is not a string, which Terraform rejects here",
    fix: "write a constraint in quotes",
  };
}
