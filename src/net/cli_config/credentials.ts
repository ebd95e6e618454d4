import { limiter } from "../../base/concurrency.ts";
import { diagnosticFrom, Failure, type Warn } from "../../base/diagnostic.ts";
import { readIfPresent } from "../../base/disk.ts";
import { resolve } from "../../base/path.ts";
import { remember } from "../../base/remember.ts";
import { type Machine, variable } from "../machine.ts";
import { normalHost, type SignIn } from "../request.ts";
import type { CliConfig, Token } from "./cli_config.ts";
import { tokenFromHelper } from "./credentials_helper.ts";
import { netrcLocation } from "./locations.ts";

/** Finds what Terraform would authenticate with. */
export class Credentials {
  readonly #config: CliConfig;
  readonly #machine: Machine;
  readonly #warn: Warn;
  readonly #tokens = new Map<string, Promise<Token | undefined>>();
  readonly #warned = new Set<string>();
  // A helper may open a dialog, and one of those is enough.
  readonly #inTurn = limiter(1);
  #logins?: Login[];

  constructor(config: CliConfig, machine: Machine, warn: Warn) {
    this.#config = config;
    this.#machine = machine;
    this.#warn = warn;
  }

  /** From `TF_TOKEN_*`, else a `credentials` block, else the helper. An empty one means none. */
  token(name: string): Promise<Token | undefined> {
    const host = normalHost(name) ?? name;
    const find = async () => usable(this.#configured(host) ?? await this.#fromHelper(host), host);
    return remember(this.#tokens, host, find);
  }

  /**
   * How Terragrunt signs in to a registry. Where Terraform has no token, it takes that of the host
   * without its port, and then `TG_TF_REGISTRY_TOKEN`.
   */
  async ofTerragrunt(tokenHost: string): Promise<SignIn> {
    if (await this.token(tokenHost)) return { tokenHost };
    const origin = "TG_TF_REGISTRY_TOKEN";
    const value = variable(this.#machine, origin) ?? "";
    const hostname = (normalHost(tokenHost) ?? tokenHost).replace(/:\d+$/, "");
    const token = usable(this.#configured(hostname) ?? { value, origin }, tokenHost);
    const authorization = token && { header: `Bearer ${token.value}`, origin: token.origin };
    return { tokenHost, authorization };
  }

  /** The `.netrc` entry for a URL. `default` applies only if `orDefault`. */
  login(url: URL, orDefault: boolean): Login | undefined {
    const logins = this.#logins ??= this.#readNetrc();
    const named = (machine?: string) => logins.find((login) => login.machine === machine);
    return named(url.host) ?? named(url.hostname) ?? (orDefault ? named(undefined) : undefined);
  }

  #configured(host: string): Token | undefined {
    return this.#fromVariable(host) ?? this.#config.tokens.get(host);
  }

  #fromVariable(host: string): Token | undefined {
    for (const [name, value] of Object.entries(this.#machine.env)) {
      if (value === undefined || !/^TF_TOKEN_/i.test(name)) continue;
      const spelled = name.slice("TF_TOKEN_".length).replaceAll("__", "-").replaceAll("_", ".");
      if (normalHost(spelled) === host) return { value, origin: name };
    }
    return undefined;
  }

  async #fromHelper(host: string): Promise<Token | undefined> {
    try {
      return await this.#inTurn(() => tokenFromHelper(host, this.#config, this.#machine));
    } catch (error) {
      return this.#goOnWithout(error);
    }
  }

  #readNetrc(): Login[] {
    const path = netrcLocation(this.#machine);
    try {
      const bytes = path ? readIfPresent(resolve(this.#machine.cwd, path)) : undefined;
      return parseNetrc(new TextDecoder().decode(bytes));
    } catch (error) {
      return this.#goOnWithout(error) ?? [];
    }
  }

  /** The host may well need no credentials; if it does, its refusal follows this warning. */
  #goOnWithout(error: unknown): undefined {
    const diagnostic = diagnosticFrom(error);
    if (!this.#warned.has(diagnostic.message)) this.#warn({ ...diagnostic, severity: "warning" });
    this.#warned.add(diagnostic.message);
    return undefined;
  }
}

function usable(token: Token | undefined, host: string): Token | undefined {
  const value = token?.value.trim();
  if (!token || !value) return undefined;
  if (/^[ -~]+$/.test(value)) return { ...token, value };
  const cause = "has a line break or another character that HTTP does not allow";
  throw new Failure("invalid-token", `the token for ${host} from ${token.origin} ${cause}`, {
    fix: "copy the token again",
  });
}

/** The variable that gives a host's token. */
export function tokenVariable(host: string): string {
  return `TF_TOKEN_${(normalHost(host) ?? host).replaceAll("-", "__").replaceAll(".", "_")}`;
}

export interface Login {
  /** Undefined for the `default` entry. */
  readonly machine?: string;
  login: string;
  password: string;
}

/** The entries of a `.netrc` file. What cannot be understood is passed over. */
function parseNetrc(text: string): Login[] {
  const logins: Login[] = [];
  let keyword: string | undefined;
  let inMacro = false;
  for (const line of text.split("\n")) {
    if (inMacro) {
      inMacro = line.trim() !== "";
      continue;
    }
    for (const [word, quoted] of line.matchAll(/"((?:[^"\\]|\\.){0,4096})"(?!\S)|\S+/g)) {
      if (keyword !== undefined) {
        const value = quoted?.replace(/\\(.)/g, "$1") ?? word;
        const entry = logins.at(-1);
        if (keyword === "machine") logins.push(blank(value.toLowerCase()));
        else if (entry && (keyword === "login" || keyword === "password")) entry[keyword] = value;
        keyword = undefined;
      } else if (word === "default") logins.push(blank(undefined));
      else if (["machine", "login", "password", "account"].includes(word)) keyword = word;
      else if (word === "macdef" || word.startsWith("#")) {
        inMacro = word === "macdef";
        break;
      }
    }
  }
  return logins;
}

function blank(machine: string | undefined): Login {
  return { machine, login: "", password: "" };
}
