/** A server program that runs for the length of a test, and logs to standard error. */
export class Daemon implements AsyncDisposable {
  #log = "";
  #hasEnded = false;
  #onChange = () => {};
  readonly #child: Deno.ChildProcess;
  readonly #read: Promise<void>;

  constructor(program: string, args: string[]) {
    const options = { args, stdin: "null", stdout: "null", stderr: "piped" } as const;
    this.#child = new Deno.Command(program, options).spawn();
    this.#read = this.#readLog();
  }

  async #readLog(): Promise<void> {
    for await (const text of this.#child.stderr.pipeThrough(new TextDecoderStream())) {
      this.#log += text;
      this.#onChange();
    }
    this.#hasEnded = true;
    this.#onChange();
  }

  /** Waits for a line of the log. Throws the log if the program ends without it. */
  async says(pattern: RegExp): Promise<RegExpExecArray> {
    for (;;) {
      const match = pattern.exec(this.#log.slice(0, this.#log.lastIndexOf("\n") + 1));
      if (match) return match;
      if (this.#hasEnded) throw new Error(`the server ended:\n${this.#log}`);
      await new Promise<void>((resolve) => this.#onChange = resolve);
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (!this.#hasEnded) this.#child.kill("SIGTERM");
    await Promise.all([this.#child.status, this.#read]);
  }
}
