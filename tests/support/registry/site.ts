import { join } from "node:path";
import type { Certificates } from "./certificates.ts";

/** A body, an object to send as JSON, a bare status, or a function that makes the response. */
export type Answer =
  | string
  | Uint8Array
  | number
  | Record<string, unknown>
  | ((request: Request) => Response | Promise<Response>);

export interface LoggedRequest {
  method: string;
  /** As the client named it: `127.0.0.1` or `localhost`. */
  hostname: string;
  /** Without the query. */
  path: string;
  authorization: string | null;
}

export interface SiteOptions {
  /** If set, the registry's API and a mirror's JSON answer 401 without this bearer token. */
  token?: string;
  /** The delay before every reply. */
  latencyMs?: number;
}

/** A web server on loopback with a log and scripted faults. Without certificates it is plain http. */
export class Site implements AsyncDisposable {
  /** `127.0.0.1:<port>`, which also serves as a registry's host in a source address. */
  readonly host: string;
  readonly port: number;
  readonly requests: LoggedRequest[] = [];
  /** The most requests that were in hand at one time. */
  peakConcurrency = 0;
  token?: string;
  latencyMs: number;
  readonly #scheme: string;
  readonly #server: Deno.HttpServer<Deno.NetAddr>;
  readonly #stopping = new AbortController();
  readonly #answers = new Map<string, Answer>();
  readonly #faults = new Map<string, Answer[]>();
  readonly #folders = new Map<string, string>();
  #inHand = 0;

  constructor(options: SiteOptions = {}, certificates?: Certificates) {
    this.token = options.token;
    this.latencyMs = options.latencyMs ?? 0;
    this.#scheme = certificates ? "https" : "http";
    const listen = { hostname: "127.0.0.1", port: 0, signal: this.#stopping.signal, onListen() {} };
    const tls = certificates && { cert: certificates.cert, key: certificates.key };
    this.#server = Deno.serve({ ...listen, ...tls }, (request) => this.#handle(request));
    this.port = this.#server.addr.port;
    this.host = `127.0.0.1:${this.port}`;
  }

  url(path = "/"): string {
    return `${this.#scheme}://${this.host}${path}`;
  }

  /** Answers a path from now on, in place of any earlier answer. Returns its URL. */
  serve(path: string, answer: Answer): string {
    this.#answers.set(path, answer);
    return this.url(path);
  }

  /** Serves a folder's files below `prefix`, which ends in `/`. Returns its URL. */
  serveFolder(prefix: string, folder: string): string {
    this.#folders.set(prefix, folder);
    return this.url(prefix);
  }

  /** The next requests for a path get these answers, one each; later ones get the usual. */
  fault(path: string, ...answers: Answer[]): void {
    this.#faults.set(path, answers);
  }

  /** How many GET requests there were for a path, or for those that match. */
  count(path: string | RegExp = /^/): number {
    const matches = (asked: string) => typeof path === "string" ? asked === path : path.test(asked);
    return this.requests.filter((one) => one.method === "GET" && matches(one.path)).length;
  }

  /** Under which path an answer was registered. */
  protected route(path: string): string {
    return path;
  }

  /** An answer that is worked out from the path. */
  protected unregistered(_path: string): Answer | undefined {
    return undefined;
  }

  async #handle(request: Request): Promise<Response> {
    const { hostname, pathname } = new URL(request.url);
    const path = decodeURIComponent(pathname);
    const authorization = request.headers.get("authorization");
    this.requests.push({ method: request.method, hostname, path, authorization });
    this.peakConcurrency = Math.max(this.peakConcurrency, ++this.#inHand);
    try {
      if (this.latencyMs > 0) await new Promise((resolve) => setTimeout(resolve, this.latencyMs));
      const refused = this.token !== undefined && /^\/v1\/|^\/mirror\/.*\.json$/.test(path) &&
        authorization !== `Bearer ${this.token}`;
      const answer = this.#faults.get(path)?.shift() ??
        (refused ? 401 : this.#answers.get(this.route(path)) ?? this.unregistered(path) ??
          await this.#fromFolder(path));
      return await respond(answer, request);
    } finally {
      this.#inHand--;
    }
  }

  async #fromFolder(path: string): Promise<Answer> {
    for (const [prefix, folder] of this.#folders) {
      if (!path.startsWith(prefix) || path.split("/").includes("..")) continue;
      const file = join(folder, path.slice(prefix.length));
      const info = await Deno.stat(file).catch(() => undefined);
      if (!info?.isFile) continue;
      const type = file.endsWith(".json") ? "application/json" : "application/octet-stream";
      const headers = { "content-type": type, "content-length": String(info.size) };
      return async ({ method }) =>
        new Response(method === "HEAD" ? null : (await Deno.open(file)).readable, { headers });
    }
    return 404;
  }

  /** From here on, connections are refused. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#server.finished;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }
}

function respond(answer: Answer, request: Request): Response | Promise<Response> {
  if (typeof answer === "function") return answer(request);
  if (typeof answer === "number") return new Response(null, { status: answer });
  const isBody = typeof answer === "string" || answer instanceof Uint8Array;
  return isBody ? new Response(answer as BodyInit) : Response.json(answer);
}

export function withStatus(status: number, headers: Record<string, string>): Answer {
  return () => new Response(null, { status, headers });
}

export function redirectTo(location: string): Answer {
  return withStatus(302, { location });
}

/** Sends `start` and then nothing more, until the client gives up. */
export function stallAfter(start: string): Answer {
  const bytes = new TextEncoder().encode(start);
  return () => new Response(new ReadableStream({ start: (body) => body.enqueue(bytes) }));
}
