export type Severity = "error" | "warning";

/** A problem, as a value. The scanner, the policy, the plan and the network all report with it. */
export interface Diagnostic {
  readonly severity: Severity;
  /** Stable, kebab-case, and part of the JSON output. */
  readonly code: string;
  readonly message: string;
  readonly file?: string;
  readonly line?: number;
  readonly column?: number;
  /** What the user can do about it. */
  readonly fix?: string;
}

export type Place = Pick<Diagnostic, "file" | "line" | "column">;

/** An expected fault that ends one piece of work: a file, a look-up, a root module. */
export class Failure extends Error {
  readonly code: string;
  readonly fix?: string;
  readonly place: Place;

  constructor(code: string, message: string, details: Place & { fix?: string } = {}) {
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

/** Describes anything thrown. `place` stands in where the error knows no place of its own. */
export function diagnosticFrom(error: unknown, place: Place = {}): Diagnostic {
  if (error instanceof Failure) {
    const { code, message, fix } = error;
    return { severity: "error", code, message, ...place, ...error.place, fix };
  }
  if (error instanceof TypeError || error instanceof RangeError) {
    return {
      severity: "error",
      code: "internal",
      message: `unexpected fault: ${causeOf(error)}`,
      ...place,
    };
  }
  const code = error instanceof Deno.errors.NotCapable ? "permission" : "io";
  return { severity: "error", code, message: causeOf(error), ...place };
}

/** The cause of a runtime error in a few words, without the call and path that Deno appends. */
export function causeOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if (error instanceof Deno.errors.NotCapable) return missingPermission(error.message);
  return error.message.replace(/( \(os error \d+\)|\n).*$/s, "");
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
