import { type Diagnostic, type FileLine, formatPlace } from "../base/diagnostic.ts";
import { escapeUnprintable } from "../base/printable.ts";
import { redact } from "../base/redact.ts";
import { definedAt, type Pin } from "../pins/pin.ts";
import type { Style } from "./layout.ts";

export type Format = "text" | "json" | "markdown" | "github" | "sarif" | "html";

/** What a command hands back. The command line prints it in the format that was asked for. */
export interface Report {
  /** They go to standard error, or into the JSON. An error among them makes the exit code 1. */
  readonly diagnostics: readonly Diagnostic[];
  /** The fields beside `schemaVersion` and `diagnostics`. */
  json(): object;
  /** Lines for standard output, by format. */
  readonly render:
    & { text(style: Style): string[] }
    & Partial<Record<Format, (style: Style) => string[]>>;
  /** With `-diff`: a byte string, which takes the place of the text on standard output. */
  readonly diff?: string;
  /** Exit with 1 even if no diagnostic is an error. */
  readonly fails?: boolean;
  /** The lines are the result itself, and `-quiet` keeps them. */
  readonly isResult?: boolean;
  /** The lines show the diagnostics, which then stay off standard error. */
  readonly showsDiagnostics?: boolean;
}

export interface ReportOptions {
  readonly quiet: boolean;
  readonly verbose: boolean;
  readonly diff: boolean;
  readonly format?: string;
  /** `FORMAT=FILE` for each further format. */
  readonly also?: readonly string[];
}

/** Adds the format `html` if it was asked for. Only then is the page's code loaded. */
export async function withHtml(
  report: Report,
  { format, also = [] }: Pick<ReportOptions, "format" | "also">,
  page: () => Promise<string[]>,
): Promise<Report> {
  if (format !== "html" && !also.some((one) => /^html=/i.test(one))) return report;
  const lines = await page();
  return { ...report, isResult: true, render: { ...report.render, html: () => lines } };
}

/** How reports name the commit that `-since` compares with: `main (1a2b3c4)`. */
export function describeBase({ ref, commit }: { ref: string; commit: string }): string {
  const id = commit.slice(0, 7);
  return commit.startsWith(ref) ? id : `${ref} (${id})`;
}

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

/** The fields that every command's JSON gives for a pin. `users` differ only in their user. */
export function pinFields(users: readonly Pin[]): object {
  const { kind, file, line, name, source, resolvedSource, version, tier } = users[0]!;
  return {
    kind,
    file,
    line,
    name,
    source,
    version,
    tier: users.every((one) => one.tier === tier) ? tier : null,
    resolvedSource,
    definedAt: definedAt(users[0]!),
    usedBy: users.map(({ user, tier }) => ({ file: user, tier })),
  };
}

/** The line that an edit of the pin changes. */
export function editedLine(pin: Pin): FileLine {
  return pin.isDirect ? pin : definedAt(pin);
}

/** Who uses a pin and where its version is written, if that is not at the pin itself. */
export function pinNotes(pin: Pin): string[] {
  const definition = formatPlace(editedLine(pin));
  return [
    ...pin.user === pin.file ? [] : [`for ${pin.user}`],
    ...definition === formatPlace(pin) ? [] : [`defined at ${definition}`],
  ];
}
