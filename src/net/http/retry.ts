import { limiter } from "../../base/concurrency.ts";
import { TransientFailure } from "./failures.ts";

export interface RetryPolicy {
  readonly retries: number;
  readonly pause: (ms: number) => Promise<void>;
  /** Aborts when the client is closed. */
  readonly closed: AbortSignal;
}

const FIRST_WAIT_MS = 500;
const MAX_WAIT_MS = 30_000;
const FIRST_GAP_MS = 40;
const MAX_GAP_MS = 500;
const GAP_AFTER_SUCCESS = 0.99;
// For a request that is always refused, while the host goes on answering others.
const MAX_EXTRA_ATTEMPTS = 8;

/**
 * Repeats the requests to one host that meet a `TransientFailure`. A 429 concerns the whole host: all
 * its requests wait, and then start one at a time. They give up only when the host has refused
 * `retries` more rounds and answered nothing in between.
 */
export class HostRetries {
  readonly #policy: RetryPolicy;
  readonly #starts = limiter(1);
  /** Counts the waits. A 429 for a request that started before the latest one starts no new one. */
  #round = 0;
  #refusedRounds = 0;
  #wait?: Promise<void>;
  #gapMs = 0;
  #lastStart = 0;

  constructor(policy: RetryPolicy) {
    this.#policy = policy;
  }

  async run<Result>(attempt: () => Promise<Result>): Promise<Result> {
    const { retries, pause } = this.#policy;
    for (let attempts = 1, faults = 0;; attempts++) {
      if (this.#round > 0) await this.#starts(() => this.#awaitTurn());
      const round = this.#round;
      try {
        const result = await attempt();
        this.#answered();
        return result;
      } catch (error) {
        if (!(error instanceof TransientFailure)) {
          this.#answered();
          throw error;
        }
        const isRefusal = error.code === "rate-limited";
        if (isRefusal && round === this.#round) this.#slowDown(error);
        const isLast = isRefusal
          ? retries === 0 || this.#refusedRounds > retries ||
            attempts > retries + MAX_EXTRA_ATTEMPTS
          : faults >= retries;
        if (isLast) {
          if (attempts > 1) error.message += `, on the last of ${attempts} attempts`;
          throw error;
        }
        if (!isRefusal) await pause(waitAfter(error, faults++));
      }
    }
  }

  async #awaitTurn(): Promise<void> {
    for (let round = 0; round !== this.#round;) {
      round = this.#round;
      await this.#wait;
      const early = this.#lastStart + this.#gapMs - performance.now();
      if (early >= 1) await sleep(early, this.#policy.closed);
    }
    this.#lastStart = performance.now();
  }

  #slowDown(refusal: TransientFailure): void {
    const earlier = this.#refusedRounds++;
    if (earlier === 0) {
      this.#gapMs = Math.min(Math.max(this.#gapMs * 2, FIRST_GAP_MS), MAX_GAP_MS);
    }
    this.#round++;
    if (earlier < this.#policy.retries) {
      this.#wait = this.#policy.pause(waitAfter(refusal, earlier));
    }
  }

  #answered(): void {
    this.#refusedRounds = 0;
    this.#gapMs *= GAP_AFTER_SUCCESS;
  }
}

function waitAfter({ retryAfter }: TransientFailure, earlierFailures: number): number {
  // The spread keeps requests that failed together from coming back together.
  const backOff = FIRST_WAIT_MS * 2 ** earlierFailures * (1 + Math.random() / 4);
  return Math.min(requestedWait(retryAfter) ?? backOff, MAX_WAIT_MS);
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
