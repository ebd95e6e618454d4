// Starting Deno and compiling the bundle costs many times more than most commands do. So one
// process runs many commands, one after another. A command gives up permissions for good, and so
// shares a process only with commands that keep the same ones.
import { fileURLToPath } from "node:url";
import { parseArguments } from "../../src/cli/arguments.ts";
import { COMMANDS } from "../../src/cli/command_table.ts";
import type { Finished } from "./programs.ts";

export interface Run {
  readonly args: string[];
  readonly cwd: string;
  /** Added to the environment of the tests. */
  readonly env: Record<string, string>;
}

const HOST = fileURLToPath(new URL("command_host.js", import.meta.url));
const MARK = `end-of-run-${crypto.randomUUID()}:`;
const END = new RegExp(`${MARK}(\\d+)\\n$`);

/** The variables that the runtime reads only as it starts. */
const START_UP = /^(DENO_|NODE_|LD_|DYLD_|LC_|(LANG|TZ|NO_COLOR|FORCE_COLOR)$)/;

class Host {
  hasExited = false;
  readonly #child: Deno.ChildProcess;
  readonly #input: WritableStreamDefaultWriter<Uint8Array>;
  readonly #outputs: ReadableStreamDefaultReader<Uint8Array>[];

  constructor(bundle: string, env: Record<string, string>) {
    this.#child = new Deno.Command(Deno.execPath(), {
      args: ["run", "--quiet", "--no-config", "--no-prompt", "-A", HOST, bundle, MARK],
      env: { DENO_NO_UPDATE_CHECK: "1", ...env },
      stdin: "piped",
      stdout: "piped",
      stderr: "piped",
    }).spawn();
    this.#input = this.#child.stdin.getWriter();
    this.#outputs = [this.#child.stdout.getReader(), this.#child.stderr.getReader()];
  }

  async run({ args, cwd, env }: Run): Promise<Finished> {
    this.#child.ref();
    const whole = { ...Deno.env.toObject(), DENO_NO_UPDATE_CHECK: "1", ...env };
    const line = `${JSON.stringify({ args, cwd, env: whole })}\n`;
    await this.#input.write(new TextEncoder().encode(line));
    const [stdout = "", stderr = ""] = await Promise.all(this.#outputs.map(readToEnd));
    const ended = END.exec(stdout);
    this.hasExited = !ended;
    const code = ended ? Number(ended[1]) : (await this.#child.status).code;
    // A script that is no test must be able to end without closing it.
    this.#child.unref();
    return { code, stdout: stdout.replace(END, ""), stderr: stderr.replace(END, "") };
  }

  async close(): Promise<void> {
    this.#child.ref();
    await this.#input.close();
    await Promise.all([this.#child.status, ...this.#outputs.map((output) => output.cancel())]);
  }
}

/** Reads up to the mark at the end of a run, or all that is left if the process exits. */
async function readToEnd(reader: ReadableStreamDefaultReader<Uint8Array>): Promise<string> {
  const decoder = new TextDecoder();
  let [text, tail] = ["", ""];
  while (!END.test(tail)) {
    const { done, value } = await reader.read();
    const part = decoder.decode(value, { stream: !done });
    text += part;
    tail = (tail + part).slice(-2 * MARK.length);
    if (done) break;
  }
  return text;
}

const idle = new Map<string, Host[]>();
const queues = new Map<string, Promise<unknown>>();

Deno.test.afterAll(async () => {
  await Promise.all(
    [...idle.values()].flatMap((hosts) => hosts.splice(0).map((one) => one.close())),
  );
});

/** False for a run that needs a permission before it gives up those that its command lacks. */
export function canReuseProcess({ args, env }: Run): boolean {
  return !env.COLUMNS && parseArguments(args).flags.also.length === 0;
}

/** Runs a bundle of the program as a new process would, in one that may have run it before. */
export function runInReusedProcess(bundle: string, run: Run): Promise<Finished> {
  const { command = "update", flags } = parseArguments(run.args);
  const kept = COMMANDS[command]!.privileges(flags);
  // A process that may not read variables cannot change them, but the runtime still writes to TMPDIR.
  const isFixed = (name: string) =>
    START_UP.test(name) || name === "TMPDIR" && kept.includes("write") && !kept.includes("env");
  const fixed = Object.entries(run.env).filter(([name]) => isFixed(name)).sort();
  const key = JSON.stringify([bundle, kept.toSorted(), fixed]);
  const start = async () => {
    const host = idle.get(key)?.pop() ?? new Host(bundle, Object.fromEntries(fixed));
    const finished = await host.run(run);
    if (!host.hasExited) idle.set(key, [...idle.get(key) ?? [], host]);
    return finished;
  };
  // Runs that write may be meant to race. The others can wait for their turn.
  if (kept.includes("write")) return start();
  const turn = (queues.get(key) ?? Promise.resolve()).then(start, start);
  queues.set(key, turn);
  return turn;
}
