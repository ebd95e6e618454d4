import { runCommandLine } from "./cli/run.ts";

// Deno stores its code cache only if the program ends by itself, so there is no `Deno.exit` here.
Deno.exitCode = await runCommandLine(Deno.args);
