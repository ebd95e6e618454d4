import { remember } from "../../base/remember.ts";
import { type Engine, PUBLIC_REGISTRIES } from "../../config/engine.ts";
import type { RegistrySource } from "../../config/module_source.ts";
import { badReply } from "../../net/http/failures.ts";
import { fieldsOf, itemsOf, parseJson } from "../../net/json.ts";
import { type Machine, variable } from "../../net/machine.ts";
import { type Request, type SignIn, urlBelow, webUrl } from "../../net/request.ts";
import { formatVersion, type Version } from "../../version/version.ts";
import type { ReleaseDate } from "../release_dates.ts";
import { passOnWarnings, readVersions, type RegistryClient } from "./registry_client.ts";

export interface ModuleLocation {
  /** A module source. It may have a `//subdir`, below which the registry source's own lies. */
  readonly source: string;
  /** Set if `source` is the plain URL of an archive, as OpenTofu allows: how to sign in there. */
  readonly direct?: SignIn;
}

export function registryHostOf(source: RegistrySource, engine: Engine, machine: Machine): string {
  const ofTerragrunt = source.isTerragrunt && variable(machine, "TG_TF_DEFAULT_REGISTRY_HOST");
  return source.host ?? ofTerragrunt?.toLowerCase().replace(/:443$/, "") ??
    PUBLIC_REGISTRIES[engine];
}

/** The module registry protocol. */
export class ModuleRegistry {
  readonly #client: RegistryClient;
  readonly #engine: Engine;
  readonly #machine: Machine;
  readonly #versions = new Map<string, Promise<readonly Version[]>>();

  constructor(client: RegistryClient, engine: Engine, machine: Machine) {
    this.#machine = machine;
    this.#client = client;
    this.#engine = engine;
  }

  versions(source: RegistrySource): Promise<readonly Version[]> {
    const host = this.#hostOf(source);
    return remember(
      this.#versions,
      `${source.isTerragrunt} ${host}/${moduleName(source)}`,
      async () => {
        const subject = `module ${moduleName(source)}`;
        const request = await this.#request(source, `the versions of ${subject}`, ["versions"]);
        const { fields, fault } = await this.#client.http.json(request);
        if (!Array.isArray(fields.modules)) throw fault('answered without a list of "modules"');
        await passOnWarnings(this.#client, { ...request, host, subject }, fields);
        // Any further entries describe the module's dependencies.
        const listed = itemsOf(fieldsOf(fields.modules[0]).versions);
        return readVersions(listed.map((entry) => fieldsOf(entry).version));
      },
    );
  }

  async location(source: RegistrySource, version: Version): Promise<ModuleLocation> {
    const number = formatVersion(version);
    const subject = `the location of module ${moduleName(source)} ${number}`;
    const request = await this.#request(source, subject, [number, "download"]);
    const { url, headers, bytes } = await this.#client.http.get(request);
    const body = fieldsOf(parseJson(bytes));
    const inHeader = headers.get("x-terraform-get");
    const inBody = typeof body.location === "string" ? body.location : undefined;
    const isTofu = this.#engine === "opentofu" && !source.isTerragrunt;
    // Unlike a provider's links, a relative location starts where the request began, not ended.
    const base = new URL(request.url);
    if (isTofu && typeof body.use_registry_credentials === "boolean") {
      const archive = webUrl(inBody, base)?.href;
      if (!archive) {
        throw badReply({ request, url }, 'answered without an http or https "location"');
      }
      const direct = body.use_registry_credentials ? { tokenHost: request.tokenHost } : {};
      return { source: archive, direct };
    }
    const location = isTofu ? inBody || inHeader : inHeader || inBody;
    const resolved = location && /^\.{0,2}\//.test(location)
      ? URL.parse(location, base)?.href
      : location;
    if (!resolved) throw badReply({ request, url }, "answered without a usable X-Terraform-Get");
    return { source: resolved };
  }

  async publishedAt(source: RegistrySource, version: Version): Promise<ReleaseDate> {
    const path = [source.namespace, source.name, source.system];
    const release = { kind: "module", host: this.#hostOf(source), path, version } as const;
    return await this.#client.dates.of({ ...release, ...await this.#service(source) });
  }

  #hostOf(source: RegistrySource): string {
    return registryHostOf(source, this.#engine, this.#machine);
  }

  async #service(source: RegistrySource): Promise<{ base: URL; signIn: SignIn }> {
    const tokenHost = this.#hostOf(source);
    const { credentials, discover } = this.#client;
    const signIn: SignIn = source.isTerragrunt
      ? await credentials.ofTerragrunt(tokenHost)
      : { tokenHost };
    return { base: await discover(tokenHost, "modules.v1", signIn.authorization), signIn };
  }

  async #request(source: RegistrySource, subject: string, path: string[]): Promise<Request> {
    const { base, signIn } = await this.#service(source);
    const url = urlBelow(base, source.namespace, source.name, source.system, ...path);
    return { url, subject, ...signIn };
  }
}

function moduleName({ namespace, name, system }: RegistrySource): string {
  return `${namespace}/${name}/${system}`;
}
