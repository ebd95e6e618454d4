import { limiter } from "../base/concurrency.ts";
import { type Diagnostic, Failure, type Warn } from "../base/diagnostic.ts";
import { realPath } from "../base/disk.ts";
import { isAbsolute, join } from "../base/path.ts";
import { redact } from "../base/redact.ts";
import { remember } from "../base/remember.ts";
import { type Engine, ENGINES } from "../config/engine.ts";
import type { ModuleCall } from "../config/module.ts";
import {
  type ModuleSource,
  parseModuleSource,
  type RemoteSource,
} from "../config/module_source.ts";
import { parseProviderAddress, type ProviderAddress } from "../config/provider_address.ts";
import { GitTags } from "../net/git/git_tags.ts";
import type { Machine } from "../net/machine.ts";
import type { Pin } from "../pins/pin.ts";
import type { Release } from "../version/release_list.ts";
import { gitSource, terragruntSource } from "./git_source.ts";
import { ociSource } from "./oci_source.ts";
import type { ProviderSource } from "./providers/provider_source.ts";
import { Registries } from "./registry/registries.ts";
import { coreSource, providerSource, registrySource } from "./registry_source.ts";
import { ScratchFolder } from "./scratch_folder.ts";
import type {
  FetchedPackage,
  ModuleFolder,
  OpenRequest,
  Source,
  SourceContext,
  SourceWith,
} from "./source.ts";
import { webSource } from "./web_source.ts";

type SourceTable = {
  readonly [Type in ModuleSource["type"]]?: (
    address: ModuleSource & { type: Type },
    context: SourceContext,
  ) => Source;
};

/** A kind that has no row here can be reached only by Terraform. */
const MODULE_SOURCES: SourceTable = {
  registry: registrySource,
  git: gitSource,
  http: webSource,
  oci: ociSource,
};

const FETCHES_AT_ONCE = 6;

export interface SourcesOptions {
  readonly machine: Machine;
  readonly engine: Engine;
  readonly releasesUrl?: string;
}

/** The sources of one run. Nothing is asked for or fetched twice. */
export class Sources implements SourceContext, Disposable {
  readonly machine: Machine;
  readonly engine: Engine;
  readonly tags: GitTags;
  /** Those of registries and signatures, which belong to no one pin or root. */
  readonly warnings: Diagnostic[] = [];
  readonly warn: Warn = (warning) => void this.warnings.push(warning);
  readonly scratch: ScratchFolder;
  readonly #resources = new DisposableStack();
  readonly #releasesUrl?: string;
  readonly #packages = new Map<string, Promise<FetchedPackage>>();
  readonly #calls = new Map<string, Promise<ModuleFolder | undefined>>();
  readonly #inTurn = limiter(FETCHES_AT_ONCE);
  #registries?: Registries;

  constructor({ machine, engine, releasesUrl }: SourcesOptions) {
    this.machine = machine;
    this.engine = engine;
    this.tags = new GitTags(machine);
    this.scratch = this.#resources.use(new ScratchFolder());
    this.#releasesUrl = releasesUrl;
  }

  /** The first use reads the CLI configuration, and throws a `Failure` if that is broken. */
  get registries(): Registries {
    const { machine, engine, warn } = this;
    return this.#registries ??= this.#resources.use(
      new Registries({ ...machine, engine, releasesUrl: this.#releasesUrl, warn }),
    );
  }

  ofPin({ kind, resolvedSource: source, origin }: Pin): Source | undefined {
    if (kind === "module") return origin && this.ofModule(origin);
    if (kind === "core") {
      const engine = ENGINES.find((one) => one === source);
      return engine ? coreSource(engine, this) : terragruntSource(this);
    }
    const address = parseProviderAddress(source, this.engine);
    if (address) return this.ofProvider(address);
    const failure = new Failure("invalid-source", `"${source}" is not a provider address`);
    return { key: source, releases: () => Promise.reject(failure) };
  }

  /** By default, as `terraform init` sees the provider. `lock` names the place that it uses. */
  ofProvider(
    address: ProviderAddress,
    from: ProviderSource = this.registries.providers,
  ): SourceWith<"releases"> {
    return providerSource(address, from);
  }

  ofModule(address: ModuleSource): Source | undefined {
    return MODULE_SOURCES[address.type]?.(address as never, this);
  }

  /** Fetches what a call names. Undefined if it is somewhere that only Terraform can reach. */
  open(call: ModuleCall): Promise<ModuleFolder | undefined> {
    const { source, text } = call;
    return remember(this.#calls, callKey(call), async () => {
      if ("url" in source && isOnThisMachine(text)) return onThisMachine(source);
      return await this.ofModule(source)?.open?.(requestFor(call));
    });
  }

  /**
   * The `contentId` that `open` would give, without a download. Undefined if only a download can
   * tell, as for an archive without `checksum=` or a short commit id.
   */
  async identify(call: ModuleCall): Promise<string | undefined> {
    return await this.ofModule(call.source)?.identify?.(requestFor(call));
  }

  /** The release that Terraform would install. Undefined if the call is not to a registry. */
  async selectRelease({ source, constraint }: ModuleCall): Promise<Release | undefined> {
    return await this.ofModule(source)?.selectRelease?.(constraint);
  }

  referred(text: string, name: string): Source | undefined {
    const source = parseModuleSource(text);
    if ("url" in source) return this.ofModule(source);
    const message = `module ${name} is said to be at "${text}", which is not a URL`;
    throw new Failure("bad-reply", message, { fix: "tell whoever runs its server" });
  }

  fetchOnce(key: string, fill: (path: string) => Promise<string>): Promise<FetchedPackage> {
    return remember(this.#packages, key, () =>
      this.#inTurn(async () => {
        const root = this.scratch.newPath();
        return { root, id: await fill(root) };
      }));
  }

  fetched(key: string): Promise<FetchedPackage> | undefined {
    return this.#packages.get(key);
  }

  [Symbol.dispose](): void {
    this.#resources.dispose();
  }
}

/** The same for the calls that get the same module. The text alone may not name its host or folder. */
export function callKey({ text, source, constraint }: ModuleCall): string {
  const where = "url" in source ? source.url : source.type === "registry" ? source.host : "";
  return `${constraint?.text} ${where} ${text}`;
}

function requestFor({ source, text, constraint }: ModuleCall): OpenRequest {
  const query = new URLSearchParams("url" in source ? source.query : "");
  const key = ["ref", "tag", "digest"].find((one) => query.get(one));
  const name = redact("url" in source ? source.url : text) +
    (key ? `?${key}=${query.get(key)}` : "");
  return { name, constraint, below: [] };
}

function isOnThisMachine(text: string): boolean {
  return isAbsolute(text) || text.startsWith("file://");
}

function onThisMachine({ url, subdir }: RemoteSource): ModuleFolder | undefined {
  const path = url.startsWith("file://") ? new URL(url) : url;
  if (!Deno.statSync(path).isDirectory) return undefined;
  return { folder: realPath(join(Deno.realPathSync(path), subdir)) };
}
