export type Limiter = <Result>(job: () => Promise<Result>) => Promise<Result>;

/** Runs the jobs that it is given in order of arrival, at most `width` at once. */
export function limiter(width: number): Limiter {
  const waiting: (() => void)[] = [];
  let next = 0;
  let running = 0;
  return async (job) => {
    if (running < width) running++;
    else await new Promise<void>((resume) => waiting.push(resume));
    try {
      return await job();
    } finally {
      // The place passes straight to the next in line.
      if (next < waiting.length) waiting[next++]!();
      else running--;
    }
  };
}

/**
 * As `Promise.all`, but nothing is still running when it throws, and it throws the first error in
 * the order of the jobs.
 */
export async function allFinished<Result>(jobs: readonly Promise<Result>[]): Promise<Result[]> {
  return (await Promise.allSettled(jobs)).map((job) => {
    if (job.status === "rejected") throw job.reason;
    return job.value;
  });
}
