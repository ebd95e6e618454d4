// Runs the credentials helpers of Terraform and of Docker.
import { causeOf, type Failure } from "../base/diagnostic.ts";
import type { Machine } from "./machine.ts";
import { type ChildExit, runChild } from "./run_child.ts";

// Long enough to unlock a keychain by hand.
const TIMEOUT_MS = 60_000;

/** Throws `failure` if the helper does not start, or does not end by itself. */
export async function runHelper(
  command: readonly [string, ...string[]],
  machine: Machine,
  failure: (cause: string) => Failure,
  input?: string,
): Promise<ChildExit> {
  const outcome = await runChild(command, machine, TIMEOUT_MS, input).catch((error) => {
    const wasSearched = error instanceof Deno.errors.NotFound && !/[/\\]/.test(command[0]);
    throw failure(wasSearched ? "it is not on PATH" : causeOf(error));
  });
  if (outcome.end === "exit") return outcome;
  throw failure(outcome.end === "timeout" ? "it did not end in time" : "its output is too long");
}
