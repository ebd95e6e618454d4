import type { SourceFile } from "../base/source_file.ts";
import type { Attribute } from "../hcl/syntax.ts";
import { impliedSource } from "../config/implied_source.ts";
import type { Fault, Pin } from "./pin.ts";
import { absent, constraintIn } from "./constraint_slot.ts";
import { type ParsedFile, pinAt } from "./extractor.ts";

/** The entries of `required_providers`, in object form and in string form. */
export function requiredProviders(parsed: ParsedFile): Pin[] {
  const pins: Pin[] = [];
  for (const terraform of parsed.body.blocks("terraform", 0)) {
    for (const block of terraform.body.blocks("required_providers", 0)) {
      for (const entry of block.body.attributes()) {
        pins.push(pinOf(parsed, entry, [entry.start, block.start, terraform.start]));
      }
    }
  }
  return pins;
}

function pinOf(parsed: ParsedFile, entry: Attribute, around: number[]): Pin {
  const { file } = parsed;
  const { name, value } = entry;
  const items = value.kind === "object" ? value.items : undefined;
  const source = items?.findLast((item) => item.name === "source");
  const version = items ? items.findLast((item) => item.name === "version") : entry;
  const offset = (version ?? source ?? entry).start;
  const after = source ?? items?.at(-1);
  const isUnquoted = items && (version?.value.kind === "number" || version?.value.kind === "null");
  return pinAt(parsed, {
    construct: "required_providers",
    offset,
    around,
    name,
    source: source ? sourceText(file, source) : impliedSource(name),
    held: version
      ? constraintIn(version.value)
      : absent(file, { container: "object", open: value.start, end: value.end, after }, "version"),
    fault: isUnquoted ? notAString(file.lineAt(offset)) : undefined,
  });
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
