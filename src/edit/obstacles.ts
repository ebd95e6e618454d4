// The places in which a version is never edited, whatever its users want.
import { type Diagnostic, diagnosticFrom, formatPlace } from "../base/diagnostic.ts";
import { folderOf, isOutside } from "../base/path.ts";
import { generatedNotice } from "../config/generated_notice.ts";
import { aboutPin, definedAt, type Pin } from "../pins/pin.ts";
import type { EditContext } from "./edit_plan.ts";

/** Why the file that holds a pin's version must be left alone. `consequence` follows the pin's name. */
export function whyNotEditable(
  pin: Pin,
  context: EditContext,
  consequence: string,
): Diagnostic | undefined {
  return outsideTheRun(pin, context) ?? refusedByWriter(pin, context, consequence) ??
    inGeneratedFile(pin, consequence);
}

/** A definition that is outside the tree, or ignored, may have users that this run cannot see. */
function outsideTheRun(pin: Pin, { tree }: EditContext): Diagnostic | undefined {
  if (pin.isDirect) return undefined;
  const { name } = pin.definition.file;
  // The writer has its own message for a link that leads outside.
  if (isOutside(name) ? isBehindLink(pin, tree) : !tree.isIgnored(name)) return undefined;
  const [where, fix] = isOutside(name)
    ? [
      "outside -dir, where others may use it",
      "name a folder that holds it with -dir, and narrow the run with PATH",
    ]
    : ["in a file that the policy ignores", 'take the file out of "ignore"'];
  const place = formatPlace(definedAt(pin));
  const predicate = `was not changed: its version is defined at ${place}, ${where}`;
  return aboutPin(pin, "warning", "shared-definition", predicate, fix);
}

/** Whether the version is written in the pin's own file, which is a link. */
function isBehindLink({ file, definition }: Pin, { loader }: EditContext["tree"]): boolean {
  const folder = loader.at(folderOf(file));
  return !isOutside(file) &&
    folder.listing.irregular.some((name) =>
      folder.file(name).content.name === definition.file.name
    );
}

function refusedByWriter(
  pin: Pin,
  { writer }: EditContext,
  consequence: string,
): Diagnostic | undefined {
  const refusal = writer.refusal(pin.definition.file.name);
  if (!refusal) return undefined;
  return refusal.code === "link-outside"
    ? diagnosticFrom(refusal, { file: pin.file, line: pin.line })
    : aboutPin(pin, "warning", refusal.code, `${consequence}: ${refusal.message}`, refusal.fix);
}

/** An edit there would be lost when the file is next generated. */
function inGeneratedFile(pin: Pin, consequence: string): Diagnostic | undefined {
  const { file } = pin.definition;
  const notice = generatedNotice(file);
  if (!notice) return undefined;
  const name = file.name === pin.file ? "its file" : file.name;
  const predicate = `${consequence}: ${name} is generated (${notice})`;
  const fix = "change the version in what the file is generated from, and generate it again";
  return aboutPin(pin, "warning", "generated-file", predicate, fix);
}
