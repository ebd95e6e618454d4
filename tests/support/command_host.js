// Runs a bundle once for each line of standard input: `deno run -A command_host.js BUNDLE MARK`.
// The folder, the environment, the permissions and the output are the process's real ones.
const [bundle, mark] = Deno.args;
const home = Deno.cwd();

// As the body of a function, the bundle is compiled once, but each run has its own module state.
const AsyncFunction = (async () => {}).constructor;
const program = new AsyncFunction(`"use strict";${Deno.readTextFileSync(bundle)}`);

let state = "idle";

// A run ends when a process would: once nothing is left to wait for.
addEventListener("beforeunload", (event) => {
  if (state === "running") throw new Error("the program waits for something that cannot happen");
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
  if (Deno.permissions.querySync({ name: "env" }).state === "granted") {
    for (const name of Object.keys(Deno.env.toObject())) if (!(name in env)) Deno.env.delete(name);
    for (const [name, value] of Object.entries(env)) Deno.env.set(name, value);
  }
  Object.defineProperty(Deno, "args", { value: args, configurable: true });
  await program();
  state = "ended";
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
