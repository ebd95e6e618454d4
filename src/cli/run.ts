import { fromByteString } from "../base/bytes.ts";
import {
  type Diagnostic,
  diagnosticFrom,
  hasErrors,
  UnusablePolicy,
  UsageFailure,
} from "../base/diagnostic.ts";
import { printable } from "../base/printable.ts";
import { RELEASE } from "../base/release.ts";
import { didYouMean } from "../base/suggest.ts";
import { diagnosticsText } from "../report/diagnostics_text.ts";
import { jsonReport, type Report } from "../report/report.ts";
import { UnknownPath } from "../workspace/user_paths.ts";
import { type ExtraOutput, openExtraOutputs } from "./extra_outputs.ts";
import { type Arguments, parseArguments } from "./arguments.ts";
import { COMMANDS, PATHS } from "./command_table.ts";
import { helpText } from "./help.ts";
import { RUNNERS } from "./runners.ts";
import { Stream } from "./stream.ts";

const REVOCABLE = ["write", "net", "run", "env", "sys", "ffi"] as const;
const EXIT = { done: 0, failed: 1, unusable: 2 } as const;

/** Runs one command line, and gives its exit code. Nothing that is thrown gets past it. */
export async function runCommandLine(args: readonly string[]): Promise<number> {
  const streams = { out: new Stream(Deno.stdout), err: new Stream(Deno.stderr) };
  const parsed = parseArguments(args);
  let extras: ExtraOutput[] = [];
  try {
    if (parsed.fault) throw parsed.fault;
    if (parsed.flags.help || parsed.flags.version) {
      streams.out.lines(parsed.flags.help ? helpText(parsed.command) : [`hclsemver ${RELEASE}`]);
      return EXIT.done;
    }
    extras = openExtraOutputs(parsed);
    const report = await runCommand(parsed, streams).finally(() => streams.err.endProgress());
    printReport(report, parsed, streams);
    for (const { format, out } of extras) {
      printReport({ ...report, showsDiagnostics: true }, { ...parsed, format }, {
        ...streams,
        out,
      });
    }
    return report.fails || hasErrors(report.diagnostics) ? EXIT.failed : EXIT.done;
  } catch (error) {
    printFailure(error, parsed, streams, extras);
    return error instanceof UsageFailure ? EXIT.unusable : EXIT.failed;
  }
}

async function runCommand(
  { command = "update", flags, operands }: Arguments,
  { err }: Streams,
): Promise<Report> {
  const { privileges, operands: expected } = COMMANDS[command]!;
  // For the rest of the process, the command has only the permissions that it needs.
  const kept: readonly string[] = privileges(flags);
  for (const name of REVOCABLE) if (!kept.includes(name)) Deno.permissions.revokeSync({ name });
  const paths = expected[0] === PATHS ? operands : [];
  const progress = (text: string) => flags.quiet || err.progress(text);
  try {
    return await RUNNERS[command]!({ ...flags, paths, progress }, operands);
  } catch (error) {
    if (!(error instanceof UnknownPath)) throw error;
    throw new UnknownPath(error.path, didYouMean(error.path, Object.keys(COMMANDS)));
  }
}

function printFailure(
  error: unknown,
  parsed: Arguments,
  streams: Streams,
  extras: readonly ExtraOutput[],
): void {
  const diagnostics: readonly Diagnostic[] = error instanceof UnusablePolicy
    ? error.diagnostics
    : [diagnosticFrom(error)];
  const report = { diagnostics, json: () => ({}), render: { text: () => [] } };
  try {
    printReport(report, { ...parsed, format: "text" }, streams);
    for (const { format, out } of [{ format: parsed.format, out: streams.out }, ...extras]) {
      if (format === "json") printReport(report, { ...parsed, format }, { ...streams, out });
    }
  } catch {
    // The output itself is what failed, and the exit code is all that is left to say so.
  }
}

export interface Streams {
  readonly out: Stream;
  readonly err: Stream;
}

/** Results go to standard output, and warnings and errors to standard error. */
function printReport(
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
