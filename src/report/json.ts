import type { Diagnostic } from "../base/diagnostic.ts";
import { escapeUnprintable } from "../base/printable.ts";
import { redact } from "../base/redact.ts";
import type { Pin } from "../pins/pin.ts";

const SCHEMA_VERSION = 1;

export function jsonReport(fields: object, diagnostics: readonly Diagnostic[]): string {
  const listed = diagnostics.map(({ severity, code, message, file, line, column, fix }) => (
    { severity, code, message, file, line, column, fix }
  ));
  return jsonText({ schemaVersion: SCHEMA_VERSION, ...fields, diagnostics: listed });
}

export function jsonText(value: object): string {
  const hideSecrets = (key: string, item: unknown): unknown =>
    typeof item === "string" && key !== "diff" ? redact(item) : item;
  return escapeUnprintable(JSON.stringify(value, hideSecrets, 2));
}

/** The fields that every command's JSON gives for a pin. */
export function pinFields({ kind, file, line, name, source, version, tier }: Pin): object {
  return { kind, file, line, name, source, version, tier };
}
