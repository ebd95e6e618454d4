// Starting Deno and compiling the bundle costs many times more than most commands do. So one
// process runs many commands, one after another. A command gives up permissions for good, and so
// shares a process only with commands that keep the same ones.
import { fileURLToPath, pathToFileURL } from "node:url";
import { parseArguments } from "../../src/cli/arguments.ts";
import { COMMANDS } from "../../src/cli/command_table.ts";
import type { Finished } from "./programs.ts";

export interface Run {
  readonly args: string[];
  readonly cwd: string;
  /** Added to the environment of the tests. */
  readonly env: Record<string, string>;
}

const CONFIG = fileURLToPath(new URL("../../deno.json", import.meta.url));
const HOST = fileURLToPath(new URL("command_host.js", import.meta.url));
// The runs are too short to repay V8's last compiler, or its threads for collecting garbage.
const V8_FLAGS = "--no-turbofan,--single-threaded-gc,--min-semi-space-size=16,--no-flush-bytecode";
const FLAGS = ["--quiet", "--no-prompt", "-A", `--v8-flags=${V8_FLAGS}`];
const MOST_IDLE = 12;
const MARK = `end-of-run-${crypto.randomUUID()}:`;
const END = new RegExp(`${MARK}(\\d+)\\n$`);

/** The variables that the runtime reads only as it starts. */
const START_UP = /^(DENO_|NODE_|LD_|DYLD_|LC_|(LANG|TZ|NO_COLOR|FORCE_COLOR)$)/;

class Host {
  hasExited = false;
  readonly #child: Deno.ChildProcess;
  readonly #input: WritableStreamDefaultWriter<Uint8Array>;
  readonly #outputs: ReadableStreamDefaultReader<Uint8Array>[];

  constructor(script: string, kept: string[], env: Record<string, string>) {
    this.#child = new Deno.Command(Deno.execPath(), {
      args: [
        "run",
        ...FLAGS,
        "--config",
        CONFIG,
        "--frozen",
        HOST,
        pathToFileURL(script).href,
        MARK,
        ...kept,
      ],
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

/** The one that has waited longest comes first. */
const idle: { key: string; host: Host }[] = [];
const queues = new Map<string, Promise<unknown>>();

Deno.test.afterAll(async () => {
  for (const { host } of idle.splice(0)) await host.close();
});

/** False for a run that needs a permission before it gives up those that its command lacks. */
export function canReuseProcess({ args, env }: Run): boolean {
  return !env.COLUMNS && parseArguments(args).flags.also.length === 0;
}

/** Runs a bundle or `src/main.ts` as a new process would, in one that may have run it before. */
export function runInReusedProcess(script: string, run: Run): Promise<Finished> {
  const { command = "update", flags } = parseArguments(run.args);
  const kept = COMMANDS[command]!.privileges(flags);
  // A process that may not read variables cannot change them, but the runtime still writes to TMPDIR.
  const isFixed = (name: string) =>
    START_UP.test(name) || name === "TMPDIR" && kept.includes("write") && !kept.includes("env");
  const fixed = Object.entries(run.env).filter(([name]) => isFixed(name)).sort();
  const key = JSON.stringify([script, kept.toSorted(), fixed]);
  const start = async () => {
    const at = idle.findLastIndex((one) => one.key === key);
    const host = at < 0
      ? new Host(script, kept, Object.fromEntries(fixed))
      : idle.splice(at, 1)[0]!.host;
    const finished = await host.run(run);
    if (!host.hasExited) idle.push({ key, host });
    if (idle.length > MOST_IDLE) await idle.shift()!.host.close();
    return finished;
  };
  // Runs that write may be meant to race. The others can wait for their turn.
  if (kept.includes("write")) return start();
  const turn = (queues.get(key) ?? Promise.resolve()).then(start, start);
  queues.set(key, turn);
  return turn;
}
