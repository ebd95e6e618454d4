import { MAX_REGISTRY_REPLY_BYTES } from "../base/limits.ts";
import { onInterrupt } from "../base/on_interrupt.ts";
import type { Machine } from "./machine.ts";

export type ChildExit = { end: "exit"; code: number; stdout: string; stderr: string };
export type ChildResult = ChildExit | { end: "timeout" | "overflow" };

// A child in a session of its own has no terminal to prompt on, and leads a process group.
const DETACHED = Deno.build.os !== "windows";

const DRAIN_MS = 250;

/** Runs a program with no shell or terminal, and ends it and its children when time is up. */
export async function runChild(
  [program, ...args]: readonly [string, ...string[]],
  machine: Machine,
  timeoutMs: number,
  input?: string,
): Promise<ChildResult> {
  const child = new Deno.Command(program, {
    args,
    cwd: machine.cwd,
    clearEnv: true,
    env: inheritable(machine),
    stdin: input === undefined ? "null" : "piped",
    stdout: "piped",
    stderr: "piped",
    detached: DETACHED,
  }).spawn();
  // Ctrl-C does not reach a child in a session of its own.
  using _guard = onInterrupt(() => kill(child));
  // A program may end without reading it.
  if (input !== undefined) new Response(input).body!.pipeTo(child.stdin).catch(() => {});
  const readers = [child.stdout.getReader(), child.stderr.getReader()];
  let cutShort: "timeout" | "overflow" | undefined;
  // A grandchild that lives on, as ssh's ControlPersist does, holds the pipes open.
  const closePipes = () => readers.forEach((reader) => reader.cancel().catch(() => {}));
  const stop = (reason: typeof cutShort) => {
    cutShort ??= reason;
    kill(child);
    closePipes();
  };
  let timer = setTimeout(() => stop("timeout"), timeoutMs);
  try {
    const texts = readers.map((reader) => readText(reader, () => stop("overflow")));
    const ended = child.status.finally(() => {
      clearTimeout(timer);
      // Two waits, so that a busy moment cannot use up the time for reading what is left.
      timer = setTimeout(() => timer = setTimeout(closePipes, DRAIN_MS), DRAIN_MS);
    });
    const [{ code }, stdout = "", stderr = ""] = await Promise.all([ended, ...texts]);
    return cutShort ? { end: cutShort } : { end: "exit", code, stdout, stderr };
  } finally {
    clearTimeout(timer);
  }
}

function mayRunAnything(): boolean {
  return Deno.permissions.querySync({ name: "run" }).state === "granted";
}

/** The variables that a child process may be given. */
export function inheritable({ env }: Machine): Record<string, string> {
  // Under `--allow-run=git`, Deno refuses to start a child that has the loader's variables.
  const withLoader = mayRunAnything();
  const kept: Record<string, string> = {};
  for (const [name, value] of Object.entries(env)) {
    if (value !== undefined && (withLoader || !/^(LD|DYLD)_/i.test(name))) kept[name] = value;
  }
  return kept;
}

function kill(child: Deno.ChildProcess): void {
  try {
    if (DETACHED && mayRunAnything()) Deno.kill(-child.pid, "SIGKILL");
    else child.kill("SIGKILL");
  } catch {
    // It has ended already.
  }
}

async function readText(
  reader: ReadableStreamDefaultReader<Uint8Array>,
  onOverflow: () => void,
): Promise<string> {
  const decoder = new TextDecoder();
  let text = "";
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    text += decoder.decode(read.value, { stream: true });
    if (text.length > MAX_REGISTRY_REPLY_BYTES) onOverflow();
  }
  return text;
}
