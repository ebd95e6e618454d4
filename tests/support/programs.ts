/** False under `deno task test:pure`. */
export const MAY_RUN_PROGRAMS = Deno.permissions.querySync({ name: "run" }).state === "granted";

function isOnPath(program: string): boolean {
  const windows = Deno.build.os === "windows";
  return (Deno.env.get("PATH") ?? "").split(windows ? ";" : ":").some((folder) => {
    try {
      return Deno.statSync(`${folder}/${program}${windows ? ".exe" : ""}`).isFile;
    } catch {
      return false;
    }
  });
}

/** A test that needs other programs. Without them it is skipped for users, and fails in CI. */
export function testWith(
  programs: string[],
  name: string,
  fn: (t: Deno.TestContext) => void | Promise<void>,
  options: { unixOnly?: boolean } = {},
): void {
  const missing = programs.filter((program) => !isOnPath(program));
  // Only on Linux does Terraform take a test's certificate authority from SSL_CERT_FILE.
  const linuxOnly = programs.includes("terraform") && programs.includes("openssl");
  const wrongSystem = linuxOnly
    ? Deno.build.os !== "linux"
    : options.unixOnly === true && Deno.build.os === "windows";
  Deno.test({
    name: missing.length > 0 ? `${name} (needs ${missing.join(", ")})` : name,
    ignore: wrongSystem || !MAY_RUN_PROGRAMS || (missing.length > 0 && !Deno.env.get("CI")),
    fn(t) {
      if (missing.length > 0) throw new Error(`not on PATH: ${missing.join(", ")}`);
      return fn(t);
    },
  });
}

export interface Finished {
  code: number;
  stdout: string;
  stderr: string;
}

export async function runProgram(
  program: string,
  args: string[],
  { input, ...options }: Pick<Deno.CommandOptions, "cwd" | "env" | "clearEnv" | "uid" | "gid"> & {
    input?: string;
  } = {},
): Promise<Finished> {
  // Left to itself, Deno asks its own site for a newer release.
  const env = { DENO_NO_UPDATE_CHECK: "1", ...options.env };
  const streams = { stdin: input ? "piped" : "null", stdout: "piped", stderr: "piped" } as const;
  const child = new Deno.Command(program, { args, ...streams, ...options, env }).spawn();
  if (input) await new Blob([input]).stream().pipeTo(child.stdin);
  const output = await child.output();
  const decoder = new TextDecoder();
  return {
    code: output.code,
    stdout: decoder.decode(output.stdout),
    stderr: decoder.decode(output.stderr),
  };
}
