// Finds the credentials that OpenTofu would use for an OCI repository.
import { limiter } from "../../base/concurrency.ts";
import {
  attempt,
  diagnosticFrom,
  Failure,
  failureFrom,
  formatPlace,
  type Warn,
} from "../../base/diagnostic.ts";
import { readIfPresent } from "../../base/disk.ts";
import { join, resolve } from "../../base/path.ts";
import { remember } from "../../base/remember.ts";
import type { Setting } from "../../hcl/setting.ts";
import type { CliConfig } from "../cli_config/cli_config.ts";
import { excerpt } from "../excerpt.ts";
import { fieldsOf, isObject, parseJson, stringsOf } from "../json.ts";
import { type Machine, osOf, variable } from "../machine.ts";
import { runHelper } from "../run_helper.ts";

export interface OciRepository {
  /** With any port. */
  readonly host: string;
  readonly name: string;
}

/** A user and a password, or tokens. */
export interface OciLogin {
  /** Where it came from, for messages. */
  readonly origin: string;
  readonly username?: string;
  readonly password?: string;
  readonly accessToken?: string;
  readonly refreshToken?: string;
}

interface Entry {
  /** A host, or a host with the start of a repository's name. Empty for every host. */
  readonly prefix: string;
  /** A login, or the name of a Docker credential helper. */
  readonly login: OciLogin | string;
}

/** The name under which Docker keeps its login to Docker Hub. */
const DOCKER_HUB_SERVER = "https://index.docker.io/v1/";

export class OciCredentials {
  readonly #config: () => CliConfig;
  readonly #machine: Machine;
  readonly #warn: Warn;
  readonly #answers = new Map<string, Promise<OciLogin | undefined>>();
  // A helper may open a dialog, and one of those is enough.
  readonly #inTurn = limiter(1);
  #entries?: readonly Entry[];

  constructor(config: () => CliConfig, machine: Machine, warn: Warn) {
    this.#config = config;
    this.#machine = machine;
    this.#warn = warn;
  }

  /** The entry with the longest prefix wins, and of equal ones the first. */
  async of({ host, name }: OciRepository): Promise<OciLogin | undefined> {
    const entries = this.#entries ??= this.#readEntries();
    const path = `${canonicalPrefix(host)}/${name}/`;
    const login = entries
      .filter(({ prefix }) => prefix === "" || path.startsWith(`${prefix}/`))
      .sort((a, b) => b.prefix.length - a.prefix.length)[0]?.login;
    if (typeof login !== "string") return login;
    const ask = () =>
      this.#inTurn(() => askHelper(login, host, this.#machine)).catch((error) =>
        this.#goOnWithout(error)
      );
    return await remember(this.#answers, `${login} ${host}`, ask);
  }

  #readEntries(): Entry[] {
    const blocks = this.#config().oci;
    const named = (name: string) => blocks.filter(({ setting }) => setting.name === name);
    const [defaults, second] = named("oci_default_credentials");
    if (second) throw second.setting.fault("there may be only one oci_default_credentials block");
    const option = (name: string) => defaults?.setting.child(name);
    const helper = option("docker_credentials_helper")?.text();
    const { cwd } = this.#machine;
    const listed = option("docker_style_config_files")?.texts()
      .map((path) => resolve(resolve(cwd, defaults?.folder || "."), path));
    const files = option("discover_ambient_credentials")?.boolean() === false
      ? []
      : listed ?? dockerFiles(this.#machine);
    return [
      ...named("oci_credentials").flatMap(({ setting }) => setting.children(LABEL).map(readBlock)),
      ...helper ? [{ prefix: "", login: helper }] : [],
      ...files.flatMap((path) => {
        const entries = attempt(() => readDockerFile(path, listed !== undefined));
        return entries instanceof Failure ? this.#goOnWithout(entries) ?? [] : entries;
      }),
    ];
  }

  /** The repository may well be public; if it is not, its refusal follows this warning. */
  #goOnWithout(error: unknown): undefined {
    this.#warn({ ...diagnosticFrom(failureFrom(error)), severity: "warning" });
    return undefined;
  }
}

/** Docker writes some hosts as URLs, whose path means nothing. Docker Hub has three names. */
function canonicalPrefix(written: string): string {
  const lower = written.toLowerCase();
  const prefix = /^https?:\/\/([^/]+)/.exec(lower)?.[1] ?? lower;
  return prefix.replace(/^(index|registry-1)\.docker\.io(?=\/|$)/, "docker.io");
}

const LABEL =
  'oci_credentials needs a host or a repository as its label, such as "example.com/modules"';

function readBlock(block: Setting): Entry {
  if (block.isText) throw block.fault(LABEL);
  const [username, password, accessToken, refreshToken, helper] = [
    "username",
    "password",
    "access_token",
    "refresh_token",
    "docker_credentials_helper",
  ].map((name) => block.child(name)?.text());
  const prefix = canonicalPrefix(block.name);
  const origin = formatPlace(block.place);
  if ([username ?? password, accessToken ?? refreshToken, helper].filter(Boolean).length === 1) {
    if (helper) return { prefix, login: helper };
    if (username && password !== undefined) {
      return { prefix, login: { username, password, origin } };
    }
    if (accessToken || refreshToken) {
      return { prefix, login: { accessToken, refreshToken, origin } };
    }
  }
  throw block.fault(
    "oci_credentials needs one of: username and password; access_token and refresh_token; docker_credentials_helper",
  );
}

/** Where Podman, ORAS and Docker keep their logins, in OpenTofu's order. */
function dockerFiles(machine: Machine): string[] {
  const os = osOf(machine);
  const home = variable(machine, os === "windows" ? "USERPROFILE" : "HOME");
  const config = home && join(home, ".config");
  const containers = [
    os === "linux" ? variable(machine, "XDG_RUNTIME_DIR") : config,
    variable(machine, "XDG_CONFIG_HOME") ?? config,
  ].flatMap((folder) => folder ? join(folder, "containers", "auth.json") : []);
  const docker = home ? [join(home, ".docker", "config.json"), join(home, ".dockercfg")] : [];
  return [...new Set([...containers, ...docker])];
}

function readDockerFile(path: string, mustExist: boolean): Entry[] {
  const bytes = readIfPresent(path);
  if (!bytes && !mustExist) return [];
  const file = bytes && parseJson(bytes);
  if (!isObject(file)) {
    const cause = bytes ? "is not a JSON object" : "does not exist";
    throw new Failure("cli-config", `${path} ${cause}, so it gives no OCI credentials`, {
      fix: "correct the file, or sign in to the registry again",
    });
  }
  const logins = Object.entries(fieldsOf(file.auths)).flatMap(([prefix, entry]) => {
    const [, username, password = ""] = /^([^:]+):(.*)$/s.exec(fromBase64(fieldsOf(entry).auth)) ??
      [];
    return prefix && username
      ? [{ prefix: canonicalPrefix(prefix), login: { username, password, origin: path } }]
      : [];
  });
  const helpers = [...Object.entries(fieldsOf(file.credHelpers)), ["", file.credsStore] as const]
    .flatMap(([host, login]) =>
      typeof login === "string" && login ? [{ prefix: canonicalPrefix(host), login }] : []
    );
  return [...logins, ...helpers];
}

function fromBase64(text: unknown): string {
  try {
    return typeof text === "string" ? new TextDecoder().decode(Uint8Array.fromBase64(text)) : "";
  } catch {
    return "";
  }
}

async function askHelper(
  name: string,
  host: string,
  machine: Machine,
): Promise<OciLogin | undefined> {
  const origin = `docker-credential-${name}`;
  const failure = (cause: string) =>
    new Failure("credentials-helper", `${excerpt(origin)} gave no login for ${host}: ${cause}`, {
      fix: "install or repair the helper, or give the login in an oci_credentials block",
    });
  if (/[/\\]/.test(name)) throw failure("its name is a path");
  const server = canonicalPrefix(host) === "docker.io" ? DOCKER_HUB_SERVER : `https://${host}`;
  const outcome = await runHelper([origin, "get"], machine, failure, server);
  const { Username: username, Secret: password } = fieldsOf(parseJson(outcome.stdout));
  if (outcome.code !== 0) {
    if (outcome.stdout.includes("credentials not found")) return undefined;
    throw failure(
      excerpt(outcome.stderr, stringsOf([password])) || `it ended with status ${outcome.code}`,
    );
  }
  if (typeof username !== "string" || typeof password !== "string") {
    throw failure("its output has no Username and Secret");
  }
  if (password === "") return undefined;
  return username === "<token>"
    ? { refreshToken: password, origin }
    : { username, password, origin };
}
