// Runs the program once for each line of standard input:
// `deno run -A command_host.js SCRIPT MARK PERMISSION...`.
// The folder, the environment, the permissions and the output are the process's real ones.
const [script, mark, ...needed] = Deno.args;
const home = Deno.cwd();

// As the body of a function, a bundle is compiled once, but each run has its own module state.
// Of the source, only the main module can be run again, so the runs share the state of the others.
const AsyncFunction = (async () => {}).constructor;
const program = script.endsWith(".ts")
  ? () => import(`${script}?${crypto.randomUUID()}`)
  : new AsyncFunction(`"use strict";${Deno.readTextFileSync(new URL(script))}`);

let state = "idle";

// A run ends when a process would: once nothing is left to wait for.
addEventListener("beforeunload", (event) => {
  if (state === "running") throw new Error("the program waits for something that cannot happen");
  // Without a permission that the next run needs, the process ends as any other does.
  if (!needed.every(isGranted)) return;
  if (state === "ended") reportEnd();
  const line = readLine();
  if (line === undefined) return;
  event.preventDefault();
  setTimeout(() => run(JSON.parse(line)));
});

async function run({ args, cwd, env }) {
  state = "running";
  Deno.chdir(cwd);
  // Once this permission is gone, the program cannot read the variables either.
  if (isGranted("env")) {
    for (const name of Object.keys(Deno.env.toObject())) if (!(name in env)) Deno.env.delete(name);
    for (const [name, value] of Object.entries(env)) Deno.env.set(name, value);
  }
  Object.defineProperty(Deno, "args", { value: args, configurable: true });
  await program();
  state = "ended";
}

function isGranted(name) {
  return Deno.permissions.querySync({ name }).state === "granted";
}

function reportEnd() {
  // Windows cannot remove a folder that a process is in.
  Deno.chdir(home);
  const end = `${mark}${Deno.exitCode}`;
  console.log(end);
  console.error(end);
  Deno.exitCode = 0;
}

function readLine() {
  const [decoder, buffer] = [new TextDecoder(), new Uint8Array(65536)];
  let line = "";
  while (!line.endsWith("\n")) {
    const count = Deno.stdin.readSync(buffer);
    if (count === null) return undefined;
    line += decoder.decode(buffer.subarray(0, count), { stream: true });
  }
  return line;
}
