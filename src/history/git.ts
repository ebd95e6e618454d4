// Runs git in the user's own checkout, to read it. Nothing here can write, connect or run a hook.
import { Failure, UsageFailure } from "../base/diagnostic.ts";
import { excerpt } from "../net/excerpt.ts";
import { OF_ONE_REPOSITORY } from "../net/git/git_session.ts";
import { thisMachine } from "../net/machine.ts";
import { inheritable } from "../net/run_child.ts";

export class LocalGit {
  readonly folder: string;
  readonly #env: Record<string, string>;

  constructor(folder: string) {
    this.folder = folder;
    const inherited = Object.entries(inheritable(thisMachine()))
      .filter(([name]) => !OF_ONE_REPOSITORY.has(name.toUpperCase()));
    this.#env = {
      ...Object.fromEntries(inherited),
      LANGUAGE: "en",
      GIT_OPTIONAL_LOCKS: "0",
      // A partial clone would fetch what it lacks. Older releases of git know only the second.
      GIT_NO_LAZY_FETCH: "1",
      GIT_ALLOW_PROTOCOL: "none",
    };
  }

  /** The output of a command. It is a `Failure` if git does not end with 0. */
  async run(...args: string[]): Promise<string> {
    const output = await this.spawn(args).output();
    if (!output.success) throw gitFailure(output);
    return new TextDecoder().decode(output.stdout);
  }

  /** As `run`, for a question that git answers with the exit code 1 if there is nothing to say. */
  async ask(...args: string[]): Promise<string | undefined> {
    const output = await this.spawn(args).output();
    if (output.code === 1) return undefined;
    if (!output.success) throw gitFailure(output);
    return new TextDecoder().decode(output.stdout).replace(/\n$/, "");
  }

  spawn(args: readonly string[], stdin: "null" | "piped" = "null"): Deno.ChildProcess {
    try {
      return new Deno.Command("git", {
        args: ["-c", "core.fsmonitor=", ...args],
        cwd: this.folder,
        clearEnv: true,
        env: this.#env,
        stdin,
        stdout: "piped",
        stderr: "piped",
      }).spawn();
    } catch (error) {
      if (!(error instanceof Deno.errors.NotFound)) throw error;
      throw new UsageFailure("git-missing", "-since needs git, which is not on PATH", {
        fix: "install git",
      });
    }
  }
}

export function gitFailure({ code, stderr }: Pick<Deno.CommandOutput, "code" | "stderr">): Failure {
  const said = new TextDecoder().decode(stderr).replace(/^(fatal|error): /gm, "");
  const cause = excerpt(said) || `git ended with ${code}`;
  return new Failure("git", `-since cannot read the checkout: ${cause}`);
}
