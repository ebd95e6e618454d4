// Finds the commit that `-since REF` compares with.
import { usage } from "../base/diagnostic.ts";
import type { LocalGit } from "./git.ts";

const FULL_ID = /^([0-9a-f]{40}|[0-9a-f]{64})$/;

/** The newest commit that both `ref` and HEAD descend from. */
export async function mergeBase(git: LocalGit, ref: string): Promise<string> {
  if (ref.startsWith("-")) {
    throw usage(`"${ref}" is not valid for -since`, "name a branch, a tag or a commit");
  }
  const [tip, head, shallow] = await Promise.all([
    // A checkout in CI has the remote's branches, and no local ones.
    commitOf(git, ref).then((found) => found ?? commitOf(git, `refs/remotes/origin/${ref}`)),
    commitOf(git, "HEAD"),
    git.ask("rev-parse", "--is-shallow-repository"),
  ]);
  if (head === undefined) throw usage("-since needs a commit, and this branch has none yet");
  const isShallow = shallow === "true";
  const fetch = async () => `run: ${await fetchCommand(git, ref, isShallow)}`;
  if (tip === undefined) {
    throw usage(
      `-since ${ref}: this ${isShallow ? "shallow " : ""}clone has no such branch, tag or commit`,
      isShallow ? await fetch() : `check the name, or ${await fetch()}`,
    );
  }
  const base = await git.ask("merge-base", tip, head);
  if (!isShallow) {
    if (base !== undefined) return base;
    throw usage(`-since ${ref}: it has no commit in common with HEAD`);
  }
  if (base !== undefined && (base === tip || base === head)) return base;
  // Where history is cut off above the commit that was found, a newer merge base may lie behind.
  const isSure = base !== undefined &&
    await git.run("rev-list", "--max-parents=0", tip, head, `^${base}`, "--") === "";
  if (isSure) return base;
  throw usage(`-since ${ref}: this shallow clone does not reach the merge base`, await fetch());
}

function commitOf(git: LocalGit, name: string): Promise<string | undefined> {
  return git.ask("rev-parse", "--quiet", "--verify", `${name}^{commit}`);
}

/** The command after which `ref` and its merge base are in the clone. */
async function fetchCommand(git: LocalGit, ref: string, isShallow: boolean): Promise<string> {
  const remotes = (await git.run("remote")).split("\n").filter(Boolean);
  const name = ref.replace(/[~^@].*/s, "").replace(/^(refs\/)?remotes\//, "");
  const named = remotes.find((one) => name.startsWith(`${one}/`));
  const remote = named ?? (remotes.includes("origin") ? "origin" : remotes[0] ?? "origin");
  const words = ["git", "fetch", ...isShallow ? ["--unshallow"] : [], remote];
  if (FULL_ID.test(name)) words.push(name);
  else if (named) {
    const branch = name.slice(named.length + 1);
    words.push(`+refs/heads/${branch}:refs/remotes/${name}`);
  } else if (name !== "HEAD" && name !== "") {
    // The name may be a branch's, a tag's, or the start of a commit's id.
    words.push("--tags", `+refs/heads/*:refs/remotes/${remote}/*`);
  }
  return words.map(shellWord).join(" ");
}

function shellWord(word: string): string {
  return /^[\w+:/.@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
