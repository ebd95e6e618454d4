import { Failure } from "../base/diagnostic.ts";

/** The fix for a signature that cannot be trusted. */
export const ASK_PUBLISHER = "do not use the package; ask its publisher to sign it again";

/** Bytes that are not the OpenPGP they should be. The caller says what they were meant to be. */
export class Unreadable extends Failure {
  constructor(cause: string) {
    super("openpgp-unreadable", cause);
  }
}

/** The result of `read`, or why there is none: one odd packet need not spoil its neighbours. */
export function attempt<T>(read: () => T): T | Unreadable {
  try {
    return read();
  } catch (error) {
    if (error instanceof Unreadable) return error;
    throw error;
  }
}
