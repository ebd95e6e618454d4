import type { Diagnostic } from "../diagnostic.ts";

/** Receives the warnings that look-ups meet on their way. */
export type Warn = (warning: Diagnostic) => void;
