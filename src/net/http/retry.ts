import { PassingFailure } from "./failures.ts";

export interface RetryPolicy {
  readonly retries: number;
  readonly pause: (ms: number) => Promise<void>;
}

const FIRST_WAIT_MS = 500;
const LONGEST_WAIT_MS = 30_000;

/** Repeats `attempt` while it meets a `PassingFailure`. */
export async function withRetries<Result>(
  { retries, pause }: RetryPolicy,
  attempt: () => Promise<Result>,
): Promise<Result> {
  for (let failures = 0;; failures++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof PassingFailure)) throw error;
      if (failures >= retries) {
        if (failures > 0) error.message += `, on the last of ${failures + 1} attempts`;
        throw error;
      }
      // The spread keeps requests that failed together from coming back together.
      const backOff = FIRST_WAIT_MS * 2 ** failures * (1 + Math.random() / 4);
      await pause(Math.min(requestedWait(error.retryAfter) ?? backOff, LONGEST_WAIT_MS));
    }
  }
}

/** `Retry-After` is a number of seconds or a date. */
function requestedWait(header = ""): number | undefined {
  if (/^\d+(\.\d+)?$/.test(header)) return Number(header) * 1000;
  const wait = header.endsWith("GMT") ? Date.parse(header) - Date.now() : NaN;
  return Number.isNaN(wait) ? undefined : Math.max(wait, 0);
}

/** Waits, but no longer than until `signal` aborts. */
export function sleep(ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = () => {
      clearTimeout(timer);
      signal.removeEventListener("abort", wake);
      resolve();
    };
    const timer = setTimeout(wake, signal.aborted ? 0 : ms);
    signal.addEventListener("abort", wake);
  });
}
