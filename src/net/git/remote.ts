import { Failure } from "../../base/diagnostic.ts";
import { isAbsolute, resolve } from "../../base/path.ts";
import type { RemoteSource } from "../../config/module_source.ts";
import { excerpt } from "../excerpt.ts";

export type GitSource = Pick<RemoteSource, "url" | "query">;

/** A repository's address, in a form that git cannot take for an option or a command. */
export interface Remote {
  /** What Terraform would hand to git. */
  readonly url: string;
  /** The scp-style address that `url` was made from. */
  readonly scpStyle?: string;
  /** The private key of `sshkey=`, in base64. */
  readonly sshKey?: string;
}

const USER = "[\\w.][\\w.+~%-]*(?:@\\w[\\w.-]*)?";
const HOST = "(?:[\\p{L}\\p{N}_][\\p{L}\\p{N}_.-]*|\\[[0-9a-fA-F:.]+\\])";
const WEB = new RegExp(`^https?://(?:[^/]*@)?${HOST}(?::\\d*)?(?:/.*)?$`, "u");
const NATIVE = new RegExp(`^(?:ssh|git)://(?:${USER}(?::[^/@]*)?@)?${HOST}(?::\\d+)?/.*$`, "u");
const SSH_WITH_COLON = new RegExp(`^ssh://((?:${USER}@)?${HOST}):/?([^-].*)$`, "u");
const SCP_STYLE = new RegExp(`^((?:${USER}@)?${HOST}):(?!//)([^-:].*)$`, "u");
// `name::address` and `name://address` go to the program git-remote-name, if the user has it.
const HELPER = /^([a-z][a-z0-9+.-]*)(?:::|:\/\/)[^-]/i;
const BUILT_IN = /^(https?|ssh|git|file|git\+ssh|ssh\+git)$/i;
// These two helpers come with git. They run any command, or use any open file, that the address names.
const RUNS_ANYTHING = /(^|::)(ext|fd):[:/]/i;

export function remoteOf(source: GitSource, cwd: string): Remote {
  const address = /\p{Cc}/u.test(source.url) ? undefined : addressOf(source.url, cwd);
  if (!address) {
    throw new Failure("git-address", `"${describeRemote(source.url)}" is no git address`, {
      fix: "write it as https://, ssh://, git://, file:// or user@host:path",
    });
  }
  // A `+` that was not escaped arrives as a space.
  const sshKey = new URLSearchParams(source.query).get("sshkey")?.replaceAll(" ", "+");
  return sshKey ? { ...address, sshKey } : address;
}

/** What a source checks out. Terraform makes a clone, in which a branch is also `origin/name`. */
export function refOf({ query }: GitSource): string {
  const ref = new URLSearchParams(query).get("ref") || "HEAD";
  return ref.replace(/^(?:(?:refs\/)?remotes\/)?origin\//, "refs/heads/").replace(
    /^refs\/heads\/HEAD$/,
    "HEAD",
  );
}

function addressOf(written: string, cwd: string): Remote | undefined {
  const url = written.replace(/^[a-z+]+(?=:\/\/)/i, (scheme) => scheme.toLowerCase())
    .replace(/^git\+ssh:/, "ssh:");
  if (WEB.test(url) || NATIVE.test(url) || url.startsWith("file://")) return { url };
  if (isAbsolute(url) || /^\.\.?[/\\]/.test(url)) return { url: resolve(cwd, url) };
  if (/^gitlab\.com\//i.test(url)) return { url: `https://${url.replace(/(\.git)?\/?$/, ".git")}` };
  if (RUNS_ANYTHING.test(url)) return undefined;
  const helper = HELPER.exec(url)?.[1];
  if (helper && !BUILT_IN.test(helper)) return { url };
  const [, authority, path] = SSH_WITH_COLON.exec(url) ?? [];
  if (authority) return { url: `ssh://${authority}/${path}` };
  const [, login, folder] = SCP_STYLE.exec(url) ?? [];
  if (!login || !folder) return undefined;
  if (!login.startsWith("git@")) return { url };
  // git decodes a URL, and an scp-style path is meant letter for letter.
  const escaped = encodeURI(folder.replace(/^\//, "").toWellFormed()).replaceAll("#", "%23");
  return { url: `ssh://${login}/${escaped}`, scpStyle: url };
}

/** The password or token in an address, as written and as git may repeat it. */
export function secretsIn(url: string): string[] {
  const [, scheme = "", user = "", password] =
    /^(?:[\w+.-]+::)?(?:([\w+.-]+):\/\/)?([^:@]*)(?::(.*))?@/s.exec(url) ??
      [];
  const secret = password ?? (/^https?$/i.test(scheme) && !user.includes("/") ? user : "");
  // A short one would blank out parts of ordinary words; `redact` hides it within the URL.
  if (secret.length < 4) return [];
  return [secret, new URLSearchParams(`s=${secret}`).get("s")!];
}

export function describeRemote(url: string): string {
  return excerpt(url, secretsIn(url));
}
