import { keepEnd, sanitizeForDisplay, type Style } from "../report/layout.ts";

type Output = Pick<typeof Deno.stdout, "writeSync" | "isTerminal">;

const PROGRESS_INTERVAL_MS = 80;
// A long report is not held in memory a second and a third time.
const LINES_AT_ONCE = 200;
const ERASE_LINE = "\r\x1b[K";

/** Standard output or standard error. Once its reader has gone, it takes writes in silence. */
export class Stream {
  readonly isTerminal: boolean;
  readonly #output: Output;
  readonly #width: number;
  readonly #isPlain: boolean;
  #isClosed = false;
  #progressAt?: number;

  constructor(output: Output) {
    this.#output = output;
    this.isTerminal = output.isTerminal();
    this.#width = Number(optionalVariable("COLUMNS")) || (this.isTerminal && terminalWidth()) ||
      Infinity;
    this.#isPlain = !this.isTerminal || optionalVariable("TERM") === "dumb";
  }

  style(verbose: boolean): Style {
    return { width: Math.max(30, this.#width), colour: !this.#isPlain && !Deno.noColor, verbose };
  }

  lines(lines: readonly string[]): void {
    for (let at = 0; at < lines.length; at += LINES_AT_ONCE) {
      this.bytes(new TextEncoder().encode(`${lines.slice(at, at + LINES_AT_ONCE).join("\n")}\n`));
    }
  }

  progress(text: string): void {
    const now = performance.now();
    if (this.#isPlain || now - (this.#progressAt ?? -Infinity) < PROGRESS_INTERVAL_MS) return;
    this.#progressAt = now;
    this.bytes(
      new TextEncoder().encode(ERASE_LINE + keepEnd(sanitizeForDisplay(text), this.#width - 1)),
    );
  }

  endProgress(): void {
    if (this.#progressAt !== undefined) this.bytes(new TextEncoder().encode(ERASE_LINE));
    this.#progressAt = undefined;
  }

  bytes(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length && !this.#isClosed;) {
      try {
        at += this.#output.writeSync(bytes.subarray(at));
      } catch (error) {
        if (error instanceof Deno.errors.BrokenPipe) this.#isClosed = true;
        else if (!(error instanceof Deno.errors.WouldBlock)) throw error;
      }
    }
  }
}

/** Asks for no permission: these variables only refine the look of the output. */
function optionalVariable(variable: string): string | undefined {
  const { state } = Deno.permissions.querySync({ name: "env", variable });
  return state === "granted" ? Deno.env.get(variable) : undefined;
}

function terminalWidth(): number {
  try {
    return Deno.consoleSize().columns;
  } catch {
    return 80;
  }
}
