/** An HTTPS proxy that tunnels to the ports it is given, on loopback, and refuses all else. */
export class ProxyServer implements AsyncDisposable {
  /** The head of each request received. */
  readonly requests: string[] = [];
  readonly #listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  readonly host = `127.0.0.1:${this.#listener.addr.port}`;
  readonly #ports: number[];
  readonly #open = new Set<Deno.Conn>();
  readonly #done: Promise<void>;

  constructor(ports: number[] = []) {
    this.#ports = ports;
    this.#done = this.#accept();
  }

  async #accept(): Promise<void> {
    const tunnels: Promise<void>[] = [];
    for await (const client of this.#listener) tunnels.push(this.#tunnel(client).catch(() => {}));
    await Promise.all(tunnels);
  }

  async #tunnel(client: Deno.Conn): Promise<void> {
    this.#open.add(client);
    const buffer = new Uint8Array(8192);
    const head = new TextDecoder().decode(buffer.subarray(0, await client.read(buffer) ?? 0));
    this.requests.push(head);
    const port = Number(/^CONNECT (?:127\.0\.0\.1|localhost):(\d+) /.exec(head)?.[1]);
    const answer = (status: string) =>
      client.write(new TextEncoder().encode(`HTTP/1.1 ${status}\r\n\r\n`));
    if (!this.#ports.includes(port)) {
      await answer("403 Forbidden");
      return client.close();
    }
    const server = await Deno.connect({ hostname: "127.0.0.1", port });
    this.#open.add(server);
    await answer("200 OK");
    await Promise.allSettled([
      client.readable.pipeTo(server.writable),
      server.readable.pipeTo(client.writable),
    ]);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#listener.close();
    for (const connection of this.#open) connection[Symbol.dispose]();
    await this.#done;
  }
}
