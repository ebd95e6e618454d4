// One attempt at a request: its redirects, its time-out and its body.
import { Failure } from "../../base/diagnostic.ts";
import type { Credentials } from "../cli_config/credentials.ts";
import type { Machine } from "../machine.ts";
import { type Request, webUrl } from "../request.ts";
import { firstAuthorization, fromNetrc, keepsAuthorization } from "./authorization.ts";
import type { Connections } from "./connections.ts";
import {
  badReply,
  type Hop,
  htmlReply,
  networkFailure,
  statusFailure,
  timedOut,
  tooLarge,
} from "./failures.ts";
import { proxyFor } from "./proxy.ts";

export interface Network {
  readonly machine: Machine;
  readonly credentials: Credentials;
  readonly connections: Connections;
  /** Aborts when the client is closed. */
  readonly closed: AbortSignal;
}

export interface ExchangeOptions {
  readonly timeoutMs: number;
  readonly maxBytes: number;
  /** A download's time-out runs from its latest byte, and its bytes arrive as they are stored. */
  readonly isDownload?: boolean;
  readonly allowHtml?: boolean;
}

export interface Answer {
  readonly url: URL;
  readonly headers: Headers;
  readonly body: AsyncIterable<Uint8Array>;
}

const MAX_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];
const HTML = /^\s*<(!doctype html|html|head|body|!--|meta|script|title)/i;

export class Exchange implements Disposable {
  readonly #network: Network;
  readonly #options: ExchangeOptions;
  readonly #stop = new AbortController();
  readonly #abort = () => this.#stop.abort();
  #timer?: ReturnType<typeof setTimeout>;

  constructor(network: Network, options: ExchangeOptions) {
    this.#network = network;
    this.#options = options;
    network.closed.addEventListener("abort", this.#abort);
  }

  /** Follows redirects to a successful reply, whose body is still to be read. */
  async send(request: Request, url: URL): Promise<Answer> {
    const { credentials, machine } = this.#network;
    let authorization = await firstAuthorization(url, request, credentials);
    this.#restartClock();
    for (let redirects = 0;; redirects++) {
      const proxy = proxyFor(url, machine);
      const hop = { request, url, proxy, credentialsOrigin: authorization?.origin };
      const response = await this.#fetch(hop, authorization?.header);
      if (response.ok) return { url, headers: response.headers, body: this.#read(hop, response) };
      await response.body?.cancel().catch(() => {});
      if (request.form || !REDIRECTS.includes(response.status)) throw statusFailure(hop, response);

      const next = webUrl(response.headers.get("location"), url);
      if (!next) throw badReply(hop, "redirects to something that is no http or https URL");
      if (redirects === MAX_REDIRECTS) throw badReply(hop, `redirects over ${MAX_REDIRECTS} times`);
      if (!keepsAuthorization(url, next)) {
        const usesNetrc = !request.tokenHost && request.authorization === undefined;
        authorization = usesNetrc ? fromNetrc(next, credentials, false) : undefined;
      }
      url = next;
    }
  }

  async #fetch(hop: Hop, authorization: string | undefined): Promise<Response> {
    const headers = new Headers({ "user-agent": "hclsemver" });
    if (authorization) headers.set("authorization", authorization);
    const { accept, form } = hop.request;
    if (accept) headers.set("accept", accept);
    if (this.#options.isDownload) headers.set("accept-encoding", "identity");
    const url = new URL(hop.url);
    url.username = url.password = "";
    // Over HTTP/2, downloads would share one connection and hold up the small replies on it.
    const route = { proxy: hop.proxy, http2: !this.#options.isDownload };
    const init = {
      method: form ? "POST" : "GET",
      body: form,
      headers,
      redirect: "manual",
      signal: this.#stop.signal,
    } as const;
    try {
      this.#network.closed.throwIfAborted();
      return await this.#network.connections.fetch(url, route, init);
    } catch (error) {
      throw this.#explain(hop, error);
    }
  }

  async *#read(hop: Hop, response: Response): AsyncGenerator<Uint8Array> {
    const { maxBytes, isDownload, allowHtml } = this.#options;
    let size = 0;
    try {
      if (Number(response.headers.get("content-length")) > maxBytes) {
        await response.body?.cancel();
        throw tooLarge(hop, maxBytes);
      }
      for await (const chunk of response.body ?? []) {
        if (size === 0 && !allowHtml && looksLikeHtml(chunk)) throw htmlReply(hop);
        size += chunk.length;
        if (size > maxBytes) throw tooLarge(hop, maxBytes);
        if (isDownload) this.#restartClock();
        yield chunk;
      }
    } catch (error) {
      throw this.#explain(hop, error);
    }
  }

  #explain(hop: Hop, error: unknown): unknown {
    if (error instanceof Failure || error instanceof Deno.errors.NotCapable) return error;
    if (this.#network.closed.aborted) {
      return new Failure("cancelled", `the request for ${hop.request.subject} was cancelled`);
    }
    if (this.#stop.signal.aborted) return timedOut(hop, this.#options.timeoutMs);
    return networkFailure(hop, error);
  }

  #restartClock(): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(this.#abort, this.#options.timeoutMs);
  }

  [Symbol.dispose](): void {
    clearTimeout(this.#timer);
    this.#network.closed.removeEventListener("abort", this.#abort);
    this.#abort();
  }
}

function looksLikeHtml(start: Uint8Array): boolean {
  return HTML.test(new TextDecoder().decode(start.subarray(0, 256)));
}
