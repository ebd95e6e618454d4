import { fromByteString } from "../base/bytes.ts";
import { printable } from "../base/printable.ts";
import { diagnosticsText } from "../report/diagnostics_text.ts";
import { jsonReport } from "../report/json.ts";
import type { Report } from "../report/report.ts";
import type { Arguments } from "./arguments.ts";
import type { Stream } from "./stream.ts";

export interface Streams {
  readonly out: Stream;
  readonly err: Stream;
}

/** Results go to standard output, and warnings and errors to standard error. */
export function printReport(
  report: Report,
  { flags, format }: Arguments,
  { out, err }: Streams,
): void {
  const diff = report.diff === undefined ? undefined : fromByteString(report.diff);
  if (format === "json") {
    const fields = { ...report.json(), diff: diff && decode(diff) };
    return out.lines([jsonReport(fields, report.diagnostics)]);
  }
  if (!report.showsDiagnostics) {
    const diagnostics = report.diagnostics.filter(({ severity }) =>
      !flags.quiet || severity === "error"
    );
    err.lines(diagnosticsText(diagnostics, err.style(flags.verbose)));
  }
  if (diff && out.isTerminal) {
    out.lines(decode(diff).split(/\r?\n/).slice(0, -1).map(printableKeepingTabs));
  } else if (diff) out.bytes(diff);
  if (flags.quiet && !report.isResult) return;
  const stream = diff ? err : out;
  stream.lines((report.render[format] ?? report.render.text)(stream.style(flags.verbose)));
}

function decode(bytes: Uint8Array): string {
  return new TextDecoder().decode(bytes);
}

function printableKeepingTabs(line: string): string {
  return line.split("\t").map(printable).join("\t");
}
