// A signal ends the process without unwinding it, so `using` and `finally` alone leave things behind.

const EXIT_CODES: Partial<Record<Deno.Signal, number>> = {
  // On Windows, these two mean that the console is closing, or the system is shutting down.
  SIGHUP: 129,
  SIGTERM: 143,
  SIGINT: 130,
  ...Deno.build.os === "windows" && { SIGBREAK: 149 },
};

const pending = new Set<{ cleanUp(): void }>();
const writes = new Set<Promise<unknown>>();
let isEnding = false;
const listeners = Object.entries(EXIT_CODES)
  .map(([signal, code]) => [signal as Deno.Signal, () => cleanUpAndExit(code)] as const);

/** Until the result is disposed of, a signal runs `cleanUp` and then ends the process. */
export function onInterrupt(cleanUp: () => void): Disposable {
  const entry = { cleanUp };
  if (pending.size === 0) listeners.forEach((listener) => Deno.addSignalListener(...listener));
  pending.add(entry);
  return {
    [Symbol.dispose]() {
      if (!pending.delete(entry) || pending.size > 0) return;
      listeners.forEach((listener) => Deno.removeSignalListener(...listener));
    },
  };
}

/** Runs `cleanUp` when the result is disposed of, or at a signal before that. */
export function cleanUpAlways(cleanUp: () => void): Disposable {
  const guard = onInterrupt(cleanUp);
  return {
    [Symbol.dispose]() {
      using _guard = guard;
      cleanUp();
    },
  };
}

/** Runs a short write that a signal must wait for. None starts after a signal. */
export async function uninterrupted<Result>(write: () => Promise<Result>): Promise<Result> {
  if (isEnding) return await new Promise(() => {});
  using _guard = onInterrupt(() => {});
  const running = write();
  writes.add(running);
  return await running.finally(() => writes.delete(running));
}

async function cleanUpAndExit(code: number): Promise<never> {
  const isRepeated = isEnding;
  isEnding = true;
  if (writes.size > 0 && !isRepeated) await Promise.allSettled(writes);
  // The latest first: a child must end before the folder that it writes to can go.
  for (const { cleanUp } of [...pending].reverse()) {
    try {
      cleanUp();
    } catch {
      // The others still have to run, and the process to end.
    }
  }
  Deno.exit(code);
}
