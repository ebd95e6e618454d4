import type { Code } from "./codes.ts";

export type Severity = "error" | "warning";

/** A problem, as a value. The scanner, the policy, the plan and the network all report with it. */
export interface Diagnostic {
  readonly severity: Severity;
  /** Stable, kebab-case, and part of the JSON output. */
  readonly code: Code;
  readonly message: string;
  readonly file?: string;
  readonly line?: number;
  readonly column?: number;
  /** What the user can do about it. */
  readonly fix?: string;
  /** What it is about: a pin's name, a module's source, or the cause of an unknown value. It is not printed. */
  readonly subject?: string;
}

/** Receives the warnings that a piece of work meets on its way. */
export type Warn = (warning: Diagnostic) => void;

/** A line of a file, named as reports name it. */
export interface FileLine {
  readonly file: string;
  readonly line: number;
}

export type Place = Pick<Diagnostic, "file" | "line" | "column">;

/** An expected fault that ends one piece of work: a file, a look-up, a root module. */
export class Failure extends Error {
  readonly code: Code;
  readonly fix?: string;
  readonly place: Place;

  constructor(code: Code, message: string, details: Place & { fix?: string } = {}) {
    super(message);
    const { fix, ...place } = details;
    this.code = code;
    this.fix = fix;
    this.place = place;
  }
}

/** A fault in the flags, the policy or `-dir`. It ends the run with exit code 2. */
export class UsageFailure extends Failure {}

export function usage(message: string, fix?: string): UsageFailure {
  return new UsageFailure("usage", message, { fix });
}

/** A policy whose syntax or shape is broken. It carries every fault, to be shown at once. */
export class UnusablePolicy extends UsageFailure {
  readonly diagnostics: readonly Diagnostic[];

  constructor(diagnostics: readonly Diagnostic[]) {
    super("policy-shape", "the policy is unusable");
    this.diagnostics = diagnostics;
  }
}

/**
 * Describes anything thrown. `place` is used if the error has none of its own. This is the only
 * function that accepts a fatal error; call it for those only where the run ends.
 */
export function diagnosticFrom(error: unknown, place: Place = {}): Diagnostic {
  const severity = "error";
  if (error instanceof Deno.errors.NotCapable) {
    return { severity, code: "permission", message: missingPermission(error.message), ...place };
  }
  if (isBug(error)) {
    const fix = "this is a bug in hclsemver: please report it";
    return { severity, code: "internal", message: `unexpected fault: ${error}`, ...place, fix };
  }
  const { code, message, fix, place: own } = failureFrom(error);
  return { severity, code, message, ...place, ...own, fix };
}

/** The `Failure` for an expected error. A fatal one is thrown again. */
export function failureFrom(error: unknown, place: Place = {}): Failure {
  if (!(error instanceof Failure)) return new Failure("io", causeOf(error), place);
  if (error.place.file !== undefined || place.file === undefined) return error;
  return new Failure(error.code, error.message, { ...place, fix: error.fix });
}

/** The `Failure` that reports a diagnostic. */
export function asFailure({ severity: _, code, message, ...details }: Diagnostic): Failure {
  return new Failure(code, message, details);
}

/** Returns an expected error as a value, so that one file or root does not stop the others. */
export function attempt<Result>(work: () => Result, place?: Place): Result | Failure {
  try {
    return work();
  } catch (error) {
    return failureFrom(error, place);
  }
}

/** A missing permission and a bug in the program end the run. No `catch` may hide them. */
export function rethrowIfFatal(error: unknown): void {
  if (error instanceof Deno.errors.NotCapable || isBug(error)) throw error;
}

/** The cause of an expected error, without the call and path that Deno appends. */
export function causeOf(error: unknown): string {
  rethrowIfFatal(error);
  if (!(error instanceof Error)) return String(error);
  return error.message.replace(/( \(os error \d+\)|\n).*$/s, "");
}

function isBug(error: unknown): error is Error {
  const isLanguageError = [TypeError, RangeError, ReferenceError, SyntaxError]
    .some((type) => error instanceof type);
  // Deno also throws a TypeError when the system refuses an argument.
  return isLanguageError && !/\(os error \d+\)|NUL byte/.test((error as Error).message);
}

function missingPermission(message: string): string {
  const special = /^Requires all access to (".*?")/.exec(message)?.[1];
  // Deno keeps these for programs that hold every permission, and each command gives some up.
  if (special) {
    return `${special} is under /dev, /proc or /sys, which cannot be used: use an ordinary path`;
  }
  const flag = /--allow-[a-z]+/.exec(message)?.[0];
  const need = /^Requires (.*?)(?:, (?:run|specify) |$)/s.exec(message)?.[1];
  return flag && need ? `missing permission for ${need}: add ${flag} to deno run` : message;
}

export function hasErrors(diagnostics: readonly Diagnostic[]): boolean {
  return diagnostics.some((diagnostic) => diagnostic.severity === "error");
}

/** One diagnostic for each code, message and line. */
export function withoutRepeats(diagnostics: readonly Diagnostic[]): Diagnostic[] {
  return [...new Map(diagnostics.map((one) => [diagnosticKey(one), one])).values()];
}

export function diagnosticKey({ code, file, line, message }: Diagnostic): string {
  return `${code} ${file} ${line} ${message}`;
}

export function formatPlace({ file, line }: FileLine): string {
  return `${file}:${line}`;
}
