// Checks what is read of a resource against its schema.
import type { Read } from "./attribute_reads.ts";
import { advice, type Fault } from "./fault.ts";
import type { Field } from "./field.ts";
import { typeLabel } from "./provider_blocks.ts";
import { successorAmong } from "./successor.ts";

/** The first step of a read that the schema does not allow, or else the last if it is deprecated. */
export function readFault(read: Read, top: Field, otherTop: Field | undefined): Fault | undefined {
  const { steps, at, block, isGuarded } = read;
  const label = typeLabel(block);
  const rejection = (subject: string, message: string, successor?: Fault["successor"]): Fault =>
    isGuarded
      ? {
        code: "argument-ignored",
        subject,
        at,
        message: `${message}, so a fallback silently takes its place`,
        successor,
      }
      : { code: "unknown-attribute", subject, at, message, successor };
  let [field, other, path] = [top, otherTop, ""];
  let isCollection = false;
  let deprecated: Fault | undefined;
  for (const step of steps) {
    deprecated = undefined;
    const { nesting, fields } = field;
    if (isCollection) {
      // Terraform takes a name that is a number as an index.
      const isName = typeof step === "object" && !/^\d+$/.test(step.name);
      if (step !== "item" && (nesting === "set" || nesting === "list" && isName)) {
        const what = nesting === "set"
          ? "a set, which has no index"
          : "a list, which needs an index";
        return rejection(path, `makes "${path}" of ${label} ${what}`);
      }
      isCollection = false;
    } else if (step === "index" && other?.nesting === "list" && nesting === "single") {
      const isAny = !fields && field.type.kind === "any";
      return isAny
        ? undefined
        : rejection(path, `makes "${path}" of ${label} one value, and not a list`);
    } else if (typeof step === "object") {
      if (!fields) return undefined;
      const [inner, before] = [fields.get(step.name), other?.fields];
      const subject = path = path ? `${path}.${step.name}` : step.name;
      const successor = () => successorAmong(step.name, fields, before);
      if (!inner) return rejection(subject, `has no attribute "${subject}" in ${label}`, successor);
      [field, other, isCollection] = [inner, before?.get(step.name), inner.nesting !== "single"];
      if (inner.deprecation === undefined) continue;
      const message = `deprecates "${subject}" of ${label}${advice(inner.deprecation)}`;
      deprecated = { code: "deprecated", subject, at, message, successor };
    } else if (step === "index") return undefined;
  }
  return deprecated;
}
