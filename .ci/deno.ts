/** Runs the Deno that runs this script, and ends the script if it fails. Gives its output. */
export function deno(...args: string[]): string {
  const command = new Deno.Command(Deno.execPath(), { args, stdout: "piped", stderr: "inherit" });
  const { code, stdout } = command.outputSync();
  if (code !== 0) Deno.exit(code);
  return new TextDecoder().decode(stdout);
}
