import type { Warn } from "../../base/diagnostic.ts";
import { remember } from "../../base/remember.ts";
import type { Machine } from "../machine.ts";
import { namedCertificates, systemCertificates } from "./certificates.ts";
import { networkCause } from "./failures.ts";
import type { Proxy } from "./proxy.ts";

const PROXY_VARIABLES = ["HTTPS_PROXY", "HTTP_PROXY", "ALL_PROXY", "NO_PROXY"]
  .flatMap((name) => [name, name.toLowerCase()]);

export interface Route {
  readonly proxy?: Proxy;
  readonly http2: boolean;
}

/** `fetch` with the right proxy and certificate authorities, over connections that are reused. */
export class Connections implements Disposable {
  readonly #machine: Machine;
  readonly #warn: Warn;
  readonly #clients = new Map<string, Deno.HttpClient>();
  readonly #needSystemStore = new Set<string>();
  #named?: string[];
  #system?: Promise<string[]>;

  constructor(machine: Machine, warn: Warn) {
    this.#machine = machine;
    this.#warn = warn;
  }

  /** The system's store is slow to load, so it waits for a host that nothing else vouches for. */
  async fetch(url: URL, route: Route, init: RequestInit): Promise<Response> {
    if (!this.#needSystemStore.has(url.host)) {
      try {
        return await fetch(url, { ...init, client: this.#client(route, []) });
      } catch (error) {
        if (!/UnknownIssuer|BadSignature/.test(networkCause(error))) throw error;
        this.#needSystemStore.add(url.host);
      }
    }
    const system = await (this.#system ??= systemCertificates(this.#machine));
    init.signal?.throwIfAborted();
    return await fetch(url, { ...init, client: this.#client(route, system) });
  }

  #client({ proxy, http2 }: Route, system: string[]): Deno.HttpClient {
    return remember(this.#clients, `${system.length} ${http2} ${proxy?.url}`, () => {
      this.#named ??= namedCertificates(this.#machine, this.#warn);
      const caCerts = [...new Set([...this.#named, ...system])];
      const options = { caCerts, http2, proxy: proxy && { url: proxy.url.href } };
      return withoutProxyVariables(() => {
        try {
          return Deno.createHttpClient(options);
        } catch {
          // One damaged certificate must not cost the others.
          return Deno.createHttpClient({ ...options, caCerts: caCerts.filter(isUsable) });
        }
      });
    });
  }

  [Symbol.dispose](): void {
    for (const client of this.#clients.values()) client.close();
    this.#clients.clear();
  }
}

function isUsable(certificate: string): boolean {
  try {
    Deno.createHttpClient({ caCerts: [certificate] }).close();
    return true;
  } catch {
    return false;
  }
}

/**
 * A new client also obeys the process's proxy variables, by narrower rules than `proxyFor` (no
 * ports or wildcards in NO_PROXY), and has no option to go direct. So they are hidden meanwhile.
 */
function withoutProxyVariables<Result>(create: () => Result): Result {
  const hidden = PROXY_VARIABLES.flatMap((name) => {
    const mayRead = Deno.permissions.querySync({ name: "env", variable: name }).state === "granted";
    const value = mayRead ? Deno.env.get(name) : undefined;
    return value === undefined ? [] : [[name, value] as const];
  });
  for (const [name] of hidden) Deno.env.delete(name);
  try {
    return create();
  } finally {
    for (const [name, value] of hidden) Deno.env.set(name, value);
  }
}
