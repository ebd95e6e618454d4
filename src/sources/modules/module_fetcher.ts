import { Failure } from "../../base/diagnostic.ts";
import { type ArchiveFormat, extractArchive } from "../../archive/extract.ts";
import { limiter } from "../../base/concurrency.ts";
import { isAbsolute, join } from "../../base/path.ts";
import { redact } from "../../base/redact.ts";
import { checkOut } from "../../net/git/check_out.ts";
import type { Machine } from "../../net/machine.ts";
import type { Registries } from "../registry/registries.ts";
import { remember } from "../../base/remember.ts";
import {
  parseModuleSource,
  type RegistrySource,
  type RemoteSource,
} from "../../config/module_source.ts";
import { formatVersion } from "../../version/version.ts";
import type { Location } from "../../config/config_reader.ts";
import type { ModuleCall } from "../../config/module.ts";
import type { ScratchFolder } from "../scratch_folder.ts";
import { selectModuleVersion } from "../../lock/select_version.ts";
import { moduleIn } from "./module_in.ts";
import {
  READABLE_ARCHIVES,
  readWebSource,
  requireChecksum,
  sourceNamedBy,
  type WebSource,
} from "./web_source.ts";

/** One step on the way to a module's files. */
interface Lead {
  readonly source: RemoteSource;
  /** What messages call the package. */
  readonly name: string;
  /** The subfolders named by earlier steps, which lie below this source's own. */
  readonly below: readonly string[];
  readonly tokenHost?: string;
}

const CHECKOUTS_AT_ONCE = 6;
const MAX_REFERRALS = 10;
const CONFIGURATION = /\.(tf|tofu|hcl|json)$/;

/** Fetches modules from registries, git and the web, each package once. */
export class ModuleFetcher {
  readonly #registries: Registries;
  readonly #scratch: ScratchFolder;
  readonly #machine: Machine;
  readonly #packages = new Map<string, Promise<string>>();
  readonly #calls = new Map<string, Promise<Location | undefined>>();
  readonly #inTurn = limiter(CHECKOUTS_AT_ONCE);

  constructor(registries: Registries, scratch: ScratchFolder, machine: Machine) {
    this.#registries = registries;
    this.#scratch = scratch;
    this.#machine = machine;
  }

  /** Undefined if the module is somewhere that only Terraform can reach. */
  fetch(call: ModuleCall): Promise<Location | undefined> {
    const { source, text, constraint } = call;
    return remember(this.#calls, `${constraint?.text} ${text}`, async () => {
      if (source.type === "registry") return await this.#fromRegistry(source, call);
      if (source.type === "local") return undefined;
      if (isAbsolute(text) || text.startsWith("file://")) return onThisMachine(source);
      const ref = new URLSearchParams(source.query).get("ref");
      const name = redact(source.url) + (ref ? `?ref=${ref}` : "");
      return await this.#follow({ source, name, below: [] });
    });
  }

  async #fromRegistry(source: RegistrySource, call: ModuleCall): Promise<Location | undefined> {
    const address = [source.host, source.namespace, source.name, source.system]
      .filter(Boolean).join("/");
    const listed = await this.#registries.moduleVersions(source);
    const version = selectModuleVersion(address, call.constraint, listed);
    const { source: text, tokenHost } = await this.#registries.moduleLocation(source, version);
    const name = `${address}@${formatVersion(version)}`;
    const target = remoteSource(text, name);
    return await this.#follow({ source: target, name, below: [source.subdir], tokenHost });
  }

  async #follow(lead: Lead, referrals = 0): Promise<Location | undefined> {
    const { source, name } = lead;
    const below = [source.subdir, ...lead.below];
    if (source.type === "git") return moduleIn(await this.#checkOut(source), name, below);
    if (source.type !== "http") return undefined;
    const web = readWebSource(source);
    if (web.archive !== undefined) {
      const format = READABLE_ARCHIVES.get(web.archive);
      return format && moduleIn(await this.#unpack(web, format, lead), name, below);
    }
    if (referrals === MAX_REFERRALS) {
      throw new Failure("bad-reply", `module ${name} is referred on more than ${referrals} times`);
    }
    const next = await sourceNamedBy(this.#registries.http, web.url, `module ${name}`);
    return await this.#follow({ source: remoteSource(next, name), name, below }, referrals + 1);
  }

  #checkOut(source: RemoteSource): Promise<string> {
    const ref = new URLSearchParams(source.query).get("ref");
    return remember(this.#packages, `git ${source.url} ${ref}`, () =>
      this.#inTurn(async () => {
        const folder = this.#scratch.newPath();
        await checkOut(source, folder, this.#machine);
        return folder;
      }));
  }

  #unpack(web: WebSource, format: ArchiveFormat, { name, tokenHost }: Lead): Promise<string> {
    return remember(this.#packages, `${format} ${web.url} ${web.checksum}`, async () => {
      const [archive, folder] = [this.#scratch.newPath(), this.#scratch.newPath()];
      const label = `module ${name}`;
      await this.#registries.http.download({ url: web.url, subject: label, tokenHost }, archive);
      if (web.checksum) await requireChecksum(archive, web.checksum, label);
      const filter = (path: string) => CONFIGURATION.test(path);
      await extractArchive(archive, folder, { format, label, filter });
      await Deno.remove(archive);
      return folder;
    });
  }
}

function remoteSource(text: string, name: string): RemoteSource {
  const source = parseModuleSource(text);
  if (source.type !== "local" && source.type !== "registry") return source;
  throw new Failure("bad-reply", `module ${name} is said to be at "${text}", which is no URL`, {
    fix: "tell whoever runs its server",
  });
}

function onThisMachine({ url, subdir }: RemoteSource): Location | undefined {
  const path = url.startsWith("file://") ? new URL(url) : url;
  if (!Deno.statSync(path).isDirectory) return undefined;
  return { folder: Deno.realPathSync(join(Deno.realPathSync(path), subdir)) };
}
