import type { Diagnostic } from "../base/diagnostic.ts";

/** Receives the warnings that look-ups meet on their way. */
export type Warn = (warning: Diagnostic) => void;
