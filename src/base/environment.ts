/** Environment variables by name. Passed as a value, so that tests need not change the process. */
export type Environment = Readonly<Record<string, string | undefined>>;
