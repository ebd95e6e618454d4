import { builtin } from "../../base/builtin.ts";
import { concatBytes } from "../../base/bytes.ts";
import { type Limiter, limiter } from "../../base/concurrency.ts";
import { causeOf, Failure, type Warn } from "../../base/diagnostic.ts";
import { writeAll } from "../../base/disk.ts";
import { MAX_REGISTRY_REPLY_BYTES, MAX_UNPACKED_BYTES } from "../../base/limits.ts";
import { remember } from "../../base/remember.ts";
import type { Credentials } from "../cli_config/credentials.ts";
import { type Fields, isObject, parseJson } from "../json.ts";
import { durationVariable, type Machine, variable } from "../machine.ts";
import { type Reply, type Request, webUrl } from "../request.ts";
import { Connections } from "./connections.ts";
import { type Answer, Exchange, type ExchangeOptions, type Network } from "./exchange.ts";
import { badReply, htmlReply } from "./failures.ts";
import { HostRetries, type RetryPolicy, sleep } from "./retry.ts";

// For each host, so that one that hangs holds up no other.
const REQUESTS_AT_ONCE = 20;
const DOWNLOADS_AT_ONCE = 8;
const TIMEOUT_MS = 10_000;
const DOWNLOAD_IDLE_MS = 30_000;
const RETRIES = 2;

export interface HttpOptions extends Machine {
  readonly warn: Warn;
  /** Stands in for the wait between attempts. */
  readonly pause?: (ms: number) => Promise<void>;
}

export interface JsonReply {
  /** Where the redirects ended, and so the base of any relative URL in `fields`. */
  readonly url: URL;
  readonly fields: Fields;
  /** The failure for a reply of the wrong shape. `cause` follows the host's name. */
  readonly fault: (cause: string) => Failure;
}

/** Requests with credentials, limits and retries. Each fault is a `Failure`. */
export class Http implements Disposable {
  readonly #closing = new AbortController();
  readonly #network: Network;
  readonly #retry: RetryPolicy;
  readonly #timeoutMs?: number;
  readonly #queues = new Map<string, Limiter>();
  readonly #hosts = new Map<string, HostRetries>();
  readonly #replies = new Map<string, Promise<Reply>>();

  constructor(credentials: Credentials, options: HttpOptions) {
    const closed = this.#closing.signal;
    const connections = new Connections(options, options.warn);
    this.#network = { machine: options, credentials, connections, closed };
    this.#timeoutMs = durationVariable(options, "TF_REGISTRY_CLIENT_TIMEOUT");
    const retries = variable(options, "TF_REGISTRY_DISCOVERY_RETRY") ?? "";
    this.#retry = {
      retries: /^\d+$/.test(retries) ? Number(retries) : RETRIES,
      closed,
      pause: options.pause ?? ((ms) => sleep(ms, closed)),
    };
  }

  /**
   * A small reply. It is fetched once however often it is asked for, unless it must be `fresh`.
   * HTML is a fault unless allowed.
   */
  get(request: Request, { allowHtml = false, fresh = false } = {}): Promise<Reply> {
    const timeoutMs = this.#timeoutMs ?? TIMEOUT_MS;
    const options = { timeoutMs, maxBytes: MAX_REGISTRY_REPLY_BYTES, allowHtml };
    const perform = () => this.#perform(request, options, collect);
    const key = `${allowHtml} ${request.tokenHost} ${request.authorization?.header} ${request.url}`;
    return fresh ? perform() : remember(this.#replies, key, perform);
  }

  /** As `get`, for a JSON object. */
  async json(request: Request): Promise<JsonReply> {
    const { url, headers, bytes } = await this.get(request);
    const fields = parseJson(bytes);
    const fault = (cause: string) => badReply({ request, url }, cause);
    if (isObject(fields)) return { url, fields, fault };
    if (headers.get("content-type")?.includes("html")) throw htmlReply({ request, url });
    throw fault("answered with something other than a JSON object");
  }

  /** Streams a file to `path`, in a folder that exists. A failure leaves nothing there. */
  download(request: Request, path: string, progress?: Progress): Promise<Downloaded> {
    const timeoutMs = this.#timeoutMs ?? DOWNLOAD_IDLE_MS;
    const options = { timeoutMs, maxBytes: MAX_UNPACKED_BYTES, isDownload: true };
    return this.#perform(request, options, (answer) => save(answer, path, progress));
  }

  async #perform<Result>(
    request: Request,
    options: ExchangeOptions,
    consume: (answer: Answer) => Promise<Result>,
  ): Promise<Result> {
    const url = webUrl(String(request.url));
    if (!url) {
      const message = `cannot get ${request.subject}: its address is no http or https URL`;
      throw new Failure("invalid-url", message, { fix: "correct the address" });
    }
    const width = options.isDownload ? DOWNLOADS_AT_ONCE : REQUESTS_AT_ONCE;
    const queue = remember(this.#queues, `${options.isDownload} ${url.host}`, () => limiter(width));
    const host = remember(this.#hosts, url.host, () => new HostRetries(this.#retry));
    // A request keeps its place while it waits to retry, which eases off a host that is struggling.
    return await queue(() =>
      host.run(async () => {
        using exchange = new Exchange(this.#network, options);
        return await consume(await exchange.send(request, url));
      })
    );
  }

  /** Cancels what is under way and closes the connections. */
  [Symbol.dispose](): void {
    this.#closing.abort();
    this.#network.connections[Symbol.dispose]();
  }
}

async function collect({ url, headers, body }: Answer): Promise<Reply> {
  return { url, headers, bytes: concatBytes(await Array.fromAsync(body)) };
}

export interface Downloaded {
  /** Lower-case hex. */
  readonly sha256: string;
  readonly size: number;
}

/** `received` starts again from zero when a download is retried. */
export type Progress = (received: number, total: number | undefined) => void;

/** Streams a body to `path`, which appears only once it is whole. */
async function save(answer: Answer, path: string, progress?: Progress): Promise<Downloaded> {
  const total = Number(answer.headers.get("content-length")) || undefined;
  const partial = `${path}.${crypto.randomUUID().slice(0, 8)}.part`;
  const hash = builtin("node:crypto").createHash("sha256");
  let size = 0;
  try {
    {
      using file = await Deno.open(partial, { write: true, createNew: true });
      for await (const chunk of answer.body) {
        hash.update(chunk);
        writeAll(file, chunk);
        size += chunk.length;
        progress?.(size, total);
      }
    }
    await Deno.rename(partial, path);
    return { sha256: hash.digest("hex"), size };
  } catch (error) {
    await Deno.remove(partial).catch(() => {});
    if (error instanceof Failure || error instanceof Deno.errors.NotCapable) throw error;
    throw new Failure("unwritable", `cannot write ${path}: ${causeOf(error)}`, {
      fix: "check the folder's permissions and free space",
    });
  }
}
