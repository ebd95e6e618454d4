import type { Code } from "../../base/codes.ts";
import { Failure } from "../../base/diagnostic.ts";
import { describeLimit, MAX_REGISTRY_REPLY_BYTES } from "../../base/limits.ts";
import { cleanUpAlways } from "../../base/on_interrupt.ts";
import { toSlashes } from "../../base/path.ts";
import { excerpt } from "../excerpt.ts";
import { durationVariable, type Environment, type Machine, osOf, variable } from "../machine.ts";
import { runChild } from "../run_child.ts";
import { describeRemote, type Remote, secretsIn } from "./remote.ts";

export interface Purpose {
  /** Completes "cannot ... <address>": `list the tags of`. */
  readonly action: string;
  /** For each command, unless `HCLSEMVER_GIT_TIMEOUT` is set. */
  readonly timeoutMs: number;
}

const NOISE =
  /^(@@@|hint:|warning: perm|Please make sure|and the repository exists)|askpass response/i;

const REMEDIES: readonly (readonly [RegExp, string])[] = [
  [
    /HOST IDENTIFICATION HAS CHANGED/,
    "find out why the host's key has changed before you correct known_hosts",
  ],
  [/Host key verification failed/, "check the host's key, and add it to ~/.ssh/known_hosts"],
  [
    /Permission denied \(.*publickey/,
    "load a key that the host accepts into ssh-agent, or give one in sshkey=",
  ],
  [
    /'remote-.*' is not a git command|find remote helper/,
    "put that git-remote- program on PATH, or correct the address",
  ],
];

/** A git command that failed. Its fields tell whether another kind of fetch may work. */
export class GitFailure extends Failure {
  readonly lacksRef: boolean;
  readonly refusesShallow: boolean;

  /** git names the cause only in the text of `stderr`. */
  constructor({ code, message, fix }: Failure, stderr: string) {
    super(code, message, { fix });
    this.lacksRef = /couldn't find remote ref|not our ref|unadvertised/i.test(stderr);
    this.refusesShallow = /does not support shallow/i.test(stderr);
  }
}

/** Runs git for one remote. A command that fails is a `GitFailure`. */
export class GitSession implements Disposable {
  /** The address to hand to git. */
  url: string;
  readonly #remote: Remote;
  readonly #machine: Machine;
  readonly #purpose: Purpose;
  #env: Environment;
  readonly #leftovers = new DisposableStack();

  private constructor(remote: Remote, machine: Machine, purpose: Purpose) {
    this.url = remote.url;
    this.#remote = remote;
    this.#machine = machine;
    this.#purpose = purpose;
    this.#env = gitEnvironment(machine);
  }

  static async open(remote: Remote, machine: Machine, purpose: Purpose): Promise<GitSession> {
    const session = new GitSession(remote, machine, purpose);
    const { scpStyle, sshKey } = remote;
    if (scpStyle) {
      // An `insteadOf` rule may be written for either form of the address.
      const rewritten = await session.run(["ls-remote", "--get-url", "--", scpStyle]);
      if (rewritten.trim() !== scpStyle) session.url = scpStyle;
    }
    if (sshKey) await session.#useKey(sshKey);
    return session;
  }

  /** The output of a git command, run within `repository` if one is given. */
  async run(args: string[], repository?: string): Promise<string> {
    const timeoutMs = durationVariable(this.#machine, "HCLSEMVER_GIT_TIMEOUT") ??
      this.#purpose.timeoutMs;
    const machine = repository === undefined
      ? { cwd: this.#machine.cwd, env: this.#env }
      : { cwd: repository, env: { ...this.#env, GIT_DIR: undefined } };
    const command = ["git", "-c", "credential.interactive=false", ...args] as const;
    const outcome = await runChild(command, machine, timeoutMs).catch((error) => {
      if (!(error instanceof Deno.errors.NotFound)) throw error;
      throw this.failure("git-missing", "git is not on PATH", "install git");
    });
    if (outcome.end === "exit") {
      if (outcome.code === 0) return outcome.stdout;
      const stderr = outcome.stderr.split("\n").filter((line) => !NOISE.test(line))
        .map((line) => line.replace(/^(fatal|error): /, "")).join(" ");
      const cause = excerpt(stderr, secretsIn(this.url)) || `git ended with ${outcome.code}`;
      const fix = REMEDIES.find(([symptom]) => symptom.test(stderr))?.[1] ??
        'check the address, and that "git ls-remote" reaches it without asking anything';
      throw new GitFailure(this.failure("git", cause, fix), stderr);
    }
    if (outcome.end === "overflow") {
      const cause = `git wrote more than the limit of ${describeLimit(MAX_REGISTRY_REPLY_BYTES)}`;
      throw this.failure("limit", cause, "check the address");
    }
    const fix = "check the network, or raise HCLSEMVER_GIT_TIMEOUT";
    throw this.failure("timeout", `git timed out after ${timeoutMs / 1000} s`, fix);
  }

  failure(code: Code, cause: string, fix: string): Failure {
    const address = describeRemote(this.#remote.scpStyle ?? this.#remote.url);
    return new Failure(code, `cannot ${this.#purpose.action} ${address}: ${cause}`, { fix });
  }

  /** Adds the key to whichever ssh command git would have used. */
  async #useKey(base64: string): Promise<void> {
    let key: Uint8Array;
    try {
      key = Uint8Array.fromBase64(base64);
    } catch {
      throw this.failure("git-address", "its sshkey is not base64", "encode the key file again");
    }
    const configured = await this.run(["config", "--default", "", "--get", "core.sshCommand"]);
    const ssh = variable(this.#machine, "GIT_SSH_COMMAND") ??
      (configured.trim() || quoted(variable(this.#machine, "GIT_SSH") ?? "ssh"));
    // A temporary file is readable by its owner alone, as ssh demands.
    const keyFile = Deno.makeTempFileSync({ prefix: "hclsemver-key-" });
    this.#leftovers.use(cleanUpAlways(() => Deno.removeSync(keyFile)));
    Deno.writeFileSync(keyFile, key);
    this.#env = { ...this.#env, GIT_SSH_COMMAND: `${ssh} -i ${quoted(keyFile)}` };
  }

  [Symbol.dispose](): void {
    this.#leftovers.dispose();
  }
}

/** A path for the shell in which git runs GIT_SSH_COMMAND. */
function quoted(path: string): string {
  return `'${toSlashes(path).replaceAll("'", "'\\''")}'`;
}

// A hook exports these, and they would point git at the repository that runs the hook.
export const OF_ONE_REPOSITORY = new Set([
  "GIT_ALTERNATE_OBJECT_DIRECTORIES",
  "GIT_COMMON_DIR",
  "GIT_CONFIG",
  "GIT_DIR",
  "GIT_GRAFT_FILE",
  "GIT_IMPLICIT_WORK_TREE",
  "GIT_INDEX_FILE",
  "GIT_INTERNAL_SUPER_PREFIX",
  "GIT_NAMESPACE",
  "GIT_NO_REPLACE_OBJECTS",
  "GIT_OBJECT_DIRECTORY",
  "GIT_PREFIX",
  "GIT_QUARANTINE_PATH",
  "GIT_REPLACE_REF_BASE",
  "GIT_SHALLOW_FILE",
  "GIT_WORK_TREE",
]);

/** The user's environment, with no prompts, in English, and tied to no repository. */
function gitEnvironment(machine: Machine): Environment {
  const inherited = Object.entries(machine.env)
    .filter(([name]) => !OF_ONE_REPOSITORY.has(name.toUpperCase()));
  // ssh is made to put its questions to a program that declines, unless the user has named one.
  const declineSsh = variable(machine, "SSH_ASKPASS_REQUIRE") === "force"
    ? {}
    : { SSH_ASKPASS_REQUIRE: "force", SSH_ASKPASS: "false" };
  return {
    ...Object.fromEntries(inherited),
    ...declineSsh,
    GIT_TERMINAL_PROMPT: "0",
    GCM_INTERACTIVE: "never",
    LANGUAGE: "en",
    // As with Terraform's `git clone`, a repository around the working folder plays no part.
    GIT_DIR: osOf(machine) === "windows" ? "NUL" : "/dev/null",
  };
}
