import { fileURLToPath, pathToFileURL } from "node:url";
import { runProgram } from "./programs.ts";
import { type Files, Tree } from "./tree.ts";

/** An environment in which git reads no configuration of this machine's and reaches no network. */
export function isolatedGitEnv(): Record<string, string> {
  return {
    PATH: Deno.env.get("PATH") ?? "",
    SYSTEMROOT: Deno.env.get("SYSTEMROOT") ?? "",
    GIT_CONFIG_NOSYSTEM: "1",
    GIT_CONFIG_GLOBAL: Deno.build.os === "windows" ? "NUL" : "/dev/null",
    GIT_ALLOW_PROTOCOL: "file",
    // Copying the sample hooks is much of the cost of a new repository.
    GIT_TEMPLATE_DIR: "",
  };
}

/**
 * After each clone Terraform runs `git submodule`, a script that starts some twenty programs.
 * With these variables it does nothing, for tests that clone many repositories with no submodule.
 */
export const NO_SUBMODULES = {
  GIT_EXEC_PATH: fileURLToPath(new URL("no_submodules", import.meta.url)),
};

/** Variables that give git these settings, as pairs of name and value. */
export function gitConfigEnv(...settings: [string, string][]): Record<string, string> {
  const env: Record<string, string> = { GIT_CONFIG_COUNT: String(settings.length) };
  settings.forEach(([name, value], index) => {
    env[`GIT_CONFIG_KEY_${index}`] = name;
    env[`GIT_CONFIG_VALUE_${index}`] = value;
  });
  return env;
}

/** A real repository in a temporary folder: `using repository = await GitRepository.create()`. */
export class GitRepository extends Tree {
  /** Its `file://` URL; a module source is `git::${url}?ref=v1.0.0`. */
  readonly url: string = pathToFileURL(this.root).href;

  /** Starts on the branch `main`, with one commit and annotated tag for each of `tags`. */
  static async create(tags: string[] = []): Promise<GitRepository> {
    const repository = new GitRepository();
    await repository.git("init", "--quiet", "--initial-branch=main");
    for (const tag of tags) await repository.release(tag);
    return repository;
  }

  /** Commits the files and returns the commit's id. */
  async commit(files: Files): Promise<string> {
    this.write(files);
    await this.git("add", "--all");
    await this.git("commit", "--quiet", "--allow-empty", "--message=change");
    return await this.git("rev-parse", "HEAD");
  }

  /**
   * Commits the files under an annotated tag and returns the commit's id. The tag's date is now,
   * unless it is given: `repository.release("v1.0.0", undefined, "2026-01-05T10:00:00Z")`.
   */
  async release(
    tag: string,
    files: Files = { "main.tf": `# ${tag}\n` },
    date?: string | Date,
  ): Promise<string> {
    const commit = await this.commit(files);
    const env: Record<string, string> = date
      ? { GIT_COMMITTER_DATE: new Date(date).toISOString() }
      : {};
    await this.gitWith(env, "tag", "--annotate", "--message=release", tag);
    return commit;
  }

  /** An environment in which git reaches this repository under each of `addresses`. */
  standInFor(...addresses: string[]): Record<string, string> {
    const rules = addresses.map((one): [string, string] => [`url.${this.url}.insteadOf`, one]);
    return { ...isolatedGitEnv(), ...gitConfigEnv(...rules) };
  }

  /** Runs git here and returns its output, trimmed. */
  git(...args: string[]): Promise<string> {
    return this.gitWith({}, ...args);
  }

  /** As `git`, with more variables. */
  async gitWith(variables: Record<string, string>, ...args: string[]): Promise<string> {
    const settings = gitConfigEnv(["user.name", "Test"], ["user.email", "test@example.com"], [
      "maintenance.auto",
      "false",
    ]);
    const env = { ...isolatedGitEnv(), ...settings, ...variables };
    const result = await runProgram("git", args, { cwd: this.root, env, clearEnv: true });
    if (result.code !== 0) throw new Error(`git ${args.join(" ")}: ${result.stderr}`);
    return result.stdout.trim();
  }
}
