import {
  type Diagnostic,
  diagnosticFrom,
  hasErrors,
  UnusablePolicy,
  UsageFailure,
} from "../base/diagnostic.ts";
import { RELEASE } from "../base/release.ts";
import type { Report } from "../report/report.ts";
import { type Arguments, parseArguments } from "./arguments.ts";
import { COMMANDS } from "./command_table.ts";
import { helpText } from "./help.ts";
import { loadCommand } from "./load_command.ts";
import { printReport, type Streams } from "./print_report.ts";
import { keepOnly } from "./privileges.ts";
import { Stream } from "./stream.ts";

const EXIT = { done: 0, failed: 1, unusable: 2 } as const;

/** Runs one command line, and gives its exit code. Nothing that is thrown gets past it. */
export async function runCommandLine(args: readonly string[]): Promise<number> {
  const streams = { out: new Stream(Deno.stdout), err: new Stream(Deno.stderr) };
  const parsed = parseArguments(args);
  try {
    if (parsed.fault) throw parsed.fault;
    if (parsed.flags.help || parsed.flags.version) {
      streams.out.lines(parsed.flags.help ? helpText(parsed.command) : [`hclsemver ${RELEASE}`]);
      return EXIT.done;
    }
    const report = await runCommand(parsed, streams).finally(() => streams.err.endProgress());
    printReport(report, parsed, streams);
    return report.fails || hasErrors(report.diagnostics) ? EXIT.failed : EXIT.done;
  } catch (error) {
    printFailure(error, parsed, streams);
    return error instanceof UsageFailure ? EXIT.unusable : EXIT.failed;
  }
}

async function runCommand(
  { command = "update", flags, operands }: Arguments,
  { err }: Streams,
): Promise<Report> {
  keepOnly(COMMANDS[command]!.privileges(flags));
  const { run } = await loadCommand(command);
  return await run({ flags, operands, progress: (text) => flags.quiet || err.progress(text) });
}

function printFailure(error: unknown, parsed: Arguments, streams: Streams): void {
  const diagnostics: readonly Diagnostic[] = error instanceof UnusablePolicy
    ? error.diagnostics
    : [diagnosticFrom(error)];
  const report = { diagnostics, json: () => ({}), render: { text: () => [] } };
  try {
    printReport(report, { ...parsed, format: "text" }, streams);
    if (parsed.format === "json") printReport(report, parsed, streams);
  } catch {
    // The output itself is what failed, and the exit code is all that is left to say so.
  }
}
