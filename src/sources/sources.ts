import { limiter } from "../base/concurrency.ts";
import { type Diagnostic, Failure, type Warn } from "../base/diagnostic.ts";
import { realPath } from "../base/disk.ts";
import { isAbsolute, join } from "../base/path.ts";
import { redact } from "../base/redact.ts";
import { remember } from "../base/remember.ts";
import type { Engine } from "../config/engine.ts";
import type { ModuleCall } from "../config/module.ts";
import {
  type ModuleSource,
  parseModuleSource,
  type RemoteSource,
} from "../config/module_source.ts";
import { GitTags } from "../net/git/git_tags.ts";
import type { Machine } from "../net/machine.ts";
import type { Pin } from "../pins/pin.ts";
import { gitSource } from "./git_source.ts";
import { Registries } from "./registry/registries.ts";
import { coreSource, providerSource, registrySource } from "./registry_source.ts";
import { ScratchFolder } from "./scratch_folder.ts";
import type { ModuleFolder, OpenRequest, Source, SourceContext } from "./source.ts";
import { webSource } from "./web_source.ts";

type SourceTable = {
  readonly [Type in ModuleSource["type"]]?: (
    address: ModuleSource & { type: Type },
    context: SourceContext,
  ) => Source;
};

/** A kind that has no row here can be reached only by Terraform. */
const MODULE_SOURCES: SourceTable = { registry: registrySource, git: gitSource, http: webSource };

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
  readonly #packages = new Map<string, Promise<string>>();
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

  ofPin({ kind, source, origin }: Pin): Source | undefined {
    if (kind === "module") return origin && this.ofModule(origin);
    return (kind === "core" ? coreSource : providerSource)(source, this);
  }

  ofModule(address: ModuleSource): Source | undefined {
    return MODULE_SOURCES[address.type]?.(address as never, this);
  }

  /** Fetches what a call names. Undefined if it is somewhere that only Terraform can reach. */
  open({ source, text, constraint }: ModuleCall): Promise<ModuleFolder | undefined> {
    return remember(this.#calls, `${constraint?.text} ${text}`, async () => {
      if ("url" in source && (isAbsolute(text) || text.startsWith("file://"))) {
        return onThisMachine(source);
      }
      const ref = "url" in source && new URLSearchParams(source.query).get("ref");
      const name = redact("url" in source ? source.url : text) + (ref ? `?ref=${ref}` : "");
      return await this.ofModule(source)?.open?.({ name, constraint, below: [] });
    });
  }

  async openReferred(text: string, request: OpenRequest): Promise<ModuleFolder | undefined> {
    const source = parseModuleSource(text);
    if ("url" in source) return await this.ofModule(source)?.open?.(request);
    const message = `module ${request.name} is said to be at "${text}", which is not a URL`;
    throw new Failure("bad-reply", message, { fix: "tell whoever runs its server" });
  }

  fetchOnce(key: string, fill: (path: string) => Promise<unknown>): Promise<string> {
    return remember(this.#packages, key, () =>
      this.#inTurn(async () => {
        const path = this.scratch.newPath();
        await fill(path);
        return path;
      }));
  }

  [Symbol.dispose](): void {
    this.#resources.dispose();
  }
}

function onThisMachine({ url, subdir }: RemoteSource): ModuleFolder | undefined {
  const path = url.startsWith("file://") ? new URL(url) : url;
  if (!Deno.statSync(path).isDirectory) return undefined;
  return { folder: realPath(join(Deno.realPathSync(path), subdir)) };
}
