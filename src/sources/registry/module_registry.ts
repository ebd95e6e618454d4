import { remember } from "../../base/remember.ts";
import { type Engine, PUBLIC_REGISTRIES } from "../../config/engine.ts";
import type { RegistrySource } from "../../config/module_source.ts";
import { badReply } from "../../net/http/failures.ts";
import { fieldsOf, itemsOf, parseJson } from "../../net/json.ts";
import { type Request, urlBelow } from "../../net/request.ts";
import { formatVersion, type Version } from "../../version/version.ts";
import { passOnWarnings, readVersions, type RegistryClient } from "./registry_client.ts";

export interface ModuleLocation {
  /** A module source. It may have a `//subdir`, below which the registry source's own lies. */
  readonly source: string;
  /** Set if the registry asks for its token to go with the download, as OpenTofu allows. */
  readonly tokenHost?: string;
}

/** The module registry protocol. */
export class ModuleRegistry {
  readonly #client: RegistryClient;
  readonly #engine: Engine;
  readonly #versions = new Map<string, Promise<readonly Version[]>>();

  constructor(client: RegistryClient, engine: Engine) {
    this.#client = client;
    this.#engine = engine;
  }

  versions(source: RegistrySource): Promise<readonly Version[]> {
    const host = this.#hostOf(source);
    return remember(this.#versions, `${host}/${moduleName(source)}`, async () => {
      const subject = `module ${moduleName(source)}`;
      const request = await this.#request(source, `the versions of ${subject}`, ["versions"]);
      const { fields, fault } = await this.#client.http.json(request);
      if (!Array.isArray(fields.modules)) throw fault('answered without a list of "modules"');
      await passOnWarnings(this.#client, { host, subject }, fields);
      // Any further entries describe the module's dependencies.
      const listed = itemsOf(fieldsOf(fields.modules[0]).versions);
      return readVersions(listed.map((entry) => fieldsOf(entry).version));
    });
  }

  async location(source: RegistrySource, version: Version): Promise<ModuleLocation> {
    const number = formatVersion(version);
    const subject = `the location of module ${moduleName(source)} ${number}`;
    const request = await this.#request(source, subject, [number, "download"]);
    const { url, headers, bytes } = await this.#client.http.get(request);
    const body = fieldsOf(parseJson(new TextDecoder().decode(bytes)));
    const inHeader = headers.get("x-terraform-get");
    const inBody = typeof body.location === "string" ? body.location : undefined;
    const isTofu = this.#engine === "opentofu";
    const location = isTofu ? inBody || inHeader : inHeader || inBody;
    const resolved = location && /^\.{0,2}\//.test(location)
      ? URL.parse(location, url)?.href
      : location;
    if (!resolved) throw badReply({ request, url }, "answered without a usable X-Terraform-Get");
    return isTofu && body.use_registry_credentials === true
      ? { source: resolved, tokenHost: request.tokenHost }
      : { source: resolved };
  }

  #hostOf(source: RegistrySource): string {
    return source.host ?? PUBLIC_REGISTRIES[this.#engine];
  }

  async #request(source: RegistrySource, subject: string, path: string[]): Promise<Request> {
    const tokenHost = this.#hostOf(source);
    const base = await this.#client.discover(tokenHost, "modules.v1");
    const url = urlBelow(base, source.namespace, source.name, source.system, ...path);
    return { url, subject, tokenHost };
  }
}

function moduleName({ namespace, name, system }: RegistrySource): string {
  return `${namespace}/${name}/${system}`;
}
