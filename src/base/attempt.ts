// The fault of one file or root must not stop the others, so expected faults travel as values.
import { causeOf, Failure, type Place } from "./diagnostic.ts";

/** The `Failure` for anything thrown. A missing permission ends the run, and is thrown on. */
export function failureFrom(error: unknown, place: Place = {}): Failure {
  if (error instanceof Deno.errors.NotCapable) throw error;
  if (!(error instanceof Failure)) return new Failure("io", causeOf(error), place);
  if (error.place.file !== undefined || place.file === undefined) return error;
  return new Failure(error.code, error.message, { ...place, fix: error.fix });
}

export function attempt<Result>(work: () => Result, place?: Place): Result | Failure {
  try {
    return work();
  } catch (error) {
    return failureFrom(error, place);
  }
}

/**
 * As `Promise.all`, but nothing is still running when it throws, and what it throws is the first
 * fault in order and not in time.
 */
export async function allFinished<Result>(jobs: readonly Promise<Result>[]): Promise<Result[]> {
  return (await Promise.allSettled(jobs)).map((job) => {
    if (job.status === "rejected") throw job.reason;
    return job.value;
  });
}
