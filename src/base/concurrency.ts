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
