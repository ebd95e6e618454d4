/** Environment variables by name. */
export type Environment = Readonly<Record<string, string | undefined>>;

/** The environment of a look-up. It is passed as a value, so that tests can supply their own. */
export interface Machine {
  readonly env: Environment;
  /** Relative paths in variables and in the CLI configuration start here. */
  readonly cwd: string;
  /** As `Deno.build.os`, which is the default. */
  readonly os?: string;
}

/** The process's own environment and folder. It needs permission to read every variable. */
export function thisMachine(): Machine {
  return { env: Deno.env.toObject(), cwd: Deno.cwd() };
}

/** This machine as `OS_ARCH`. */
export function currentPlatform(): string {
  return `${Deno.build.os}_${Deno.build.arch === "aarch64" ? "arm64" : "amd64"}`;
}

export function osOf(machine: Machine): string {
  return machine.os ?? Deno.build.os;
}

/** A variable's value, or undefined if it is empty. On Windows, names have no letter case. */
export function variable(machine: Machine, name: string): string | undefined {
  const { env } = machine;
  if (env[name] || osOf(machine) !== "windows") return env[name] || undefined;
  const spelling = Object.keys(env).find((key) => key.toUpperCase() === name.toUpperCase());
  return env[spelling ?? name] || undefined;
}

const MAX_TIMER_MS = 2 ** 31 - 1;

/** A variable that holds a positive number of seconds, in milliseconds. */
export function durationVariable(machine: Machine, name: string): number | undefined {
  const seconds = Number(variable(machine, name));
  return seconds > 0 ? Math.min(seconds * 1000, MAX_TIMER_MS) : undefined;
}
