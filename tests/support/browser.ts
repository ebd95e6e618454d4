// Headless Chromium, driven through its DevTools protocol on loopback.
import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { testWith } from "./programs.ts";
import { Tree } from "./tree.ts";

const FLAGS = [
  "--headless",
  "--remote-debugging-port=0",
  "--disable-gpu",
  "--disable-dev-shm-usage",
  "--hide-scrollbars",
  "--no-first-run",
  "--no-default-browser-check",
  // Each of these starts processes that no test uses.
  "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI,PreloadTopChromeWebUI," +
  "SpareRendererForSitePerProcess",
  // It talks to nothing but loopback: its own services are off, and no name is looked up.
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-default-apps",
  "--disable-domain-reliability",
  "--disable-extensions",
  "--disable-sync",
  "--disable-quic",
  "--no-pings",
  "--no-proxy-server",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

const KEY_CODES: Record<string, number> = {
  Tab: 9,
  Enter: 13,
  Escape: 27,
  ArrowLeft: 37,
  ArrowUp: 38,
  ArrowRight: 39,
  ArrowDown: 40,
};

export interface Screen {
  readonly width?: number;
  readonly height?: number;
  readonly isDark?: boolean;
  readonly hasScripts?: boolean;
}

// deno-lint-ignore no-explicit-any -- the protocol's messages have a shape for each method
type Message = any;

/** A test that needs Chromium. It runs only on Linux, where `.ci/run` installs that. */
export function browserTest(
  name: string,
  fn: (t: Deno.TestContext) => Promise<void>,
  otherPrograms: string[] = [],
): void {
  if (Deno.build.os === "linux") testWith(["chromium", ...otherPrograms], name, fn);
  else Deno.test.ignore(name, fn);
}

/** A browser with one tab: `await using browser = await Browser.start()`. */
export class Browser {
  /** The exceptions and console errors of the open page, which include what its policy refused. */
  readonly errors: string[] = [];
  /** The addresses that the open page asked for, with its own. */
  readonly requests: string[] = [];
  readonly #process: Deno.ChildProcess;
  readonly #log: Promise<unknown>;
  readonly #home: Tree;
  readonly #socket: WebSocket;
  readonly #waiting = new Map<number | string, PromiseWithResolvers<Message>>();
  #lastId = 0;
  #sessionId?: string;

  private constructor(process: Deno.ChildProcess, log: Promise<unknown>, home: Tree, url: string) {
    [this.#process, this.#log, this.#home] = [process, log, home];
    this.#socket = new WebSocket(url);
    this.#socket.onopen = () => this.#settle("open");
    this.#socket.onmessage = ({ data }) => this.#receive(JSON.parse(data));
    this.#socket.onclose = () => {
      this.#settle("close");
      for (const { reject } of this.#waiting.values()) reject(new Error("Chromium has gone"));
    };
  }

  static async start(): Promise<Browser> {
    const home = new Tree();
    const process = new Deno.Command("chromium", {
      // Chromium refuses to run as root with its sandbox on.
      args: [
        ...FLAGS,
        ...Deno.uid() === 0 ? ["--no-sandbox"] : [],
        `--user-data-dir=${home.path("profile")}`,
        "about:blank",
      ],
      env: { XDG_CONFIG_HOME: home.root, XDG_CACHE_HOME: home.root },
      stdin: "null",
      stdout: "null",
      stderr: "piped",
    }).spawn();
    const address = Promise.withResolvers<string>();
    const log = (async () => {
      let text = "";
      for await (const part of process.stderr.pipeThrough(new TextDecoderStream())) {
        const url = /listening on (ws:\S+)\s/.exec(text += part)?.[1];
        if (url) address.resolve(url);
      }
      address.reject(new Error(`Chromium did not start: ${text}`));
    })();
    const browser = new Browser(process, log, home, await address.promise);
    await browser.#next("open");
    const { targetId } = await browser.send("Target.createTarget", { url: "about:blank" });
    const attached = await browser.send("Target.attachToTarget", { targetId, flatten: true });
    browser.#sessionId = attached.sessionId;
    for (const part of ["Page", "Runtime", "Log", "Network"]) await browser.send(`${part}.enable`);
    await browser.send("Emulation.setFocusEmulationEnabled", { enabled: true });
    return browser;
  }

  send(method: string, params: object = {}): Promise<Message> {
    const id = ++this.#lastId;
    this.#socket.send(JSON.stringify({ id, method, params, sessionId: this.#sessionId }));
    return this.#next(id);
  }

  /** Opens a page from a file, as a user would. */
  async show(html: string, screen: Screen = {}, hash = ""): Promise<void> {
    const name = `page-${this.#lastId}.html`;
    this.#home.write({ [name]: html });
    await this.open(pathToFileURL(this.#home.path(name)) + hash, screen);
  }

  async open(
    url: string,
    { width = 1280, height = 800, isDark = false, hasScripts = true }: Screen = {},
  ): Promise<void> {
    const metrics = { width, height, deviceScaleFactor: 1, mobile: false };
    await this.send("Emulation.setDeviceMetricsOverride", metrics);
    await this.send("Emulation.setScriptExecutionDisabled", { value: !hasScripts });
    await this.send("Emulation.setEmulatedMedia", {
      features: [{ name: "prefers-color-scheme", value: isDark ? "dark" : "light" }],
    });
    this.errors.length = this.requests.length = 0;
    await Promise.all([this.#next("Page.loadEventFired"), this.send("Page.navigate", { url })]);
  }

  /** The value of an expression in the page. */
  async evaluate<Value = unknown>(expression: string): Promise<Value> {
    const params = { expression, returnByValue: true, awaitPromise: true };
    const { result, exceptionDetails } = await this.send("Runtime.evaluate", params);
    assert.ok(!exceptionDetails, exceptionDetails?.exception?.description);
    return result.value;
  }

  /** The text of each visible element that matches, with single spaces. */
  texts(selector: string): Promise<string[]> {
    return this.evaluate(`[...document.querySelectorAll(${JSON.stringify(selector)})]
      .filter((one) => one.checkVisibility())
      .map((one) => one.innerText.replace(/\\s+/g, " ").trim())`);
  }

  /** Clicks with the mouse, so that an element which is covered or hidden gets no click. */
  async click(selector: string): Promise<void> {
    const [x, y] = await this.evaluate<number[]>(`{
      const target = document.querySelector(${JSON.stringify(selector)});
      target.scrollIntoView({ block: "center", inline: "center" });
      const { x, y, width, height } = target.getBoundingClientRect();
      [x + width / 2, y + height / 2];
    }`);
    await this.clickAt(x!, y!);
  }

  async clickAt(x: number, y: number): Promise<void> {
    for (const type of ["mousePressed", "mouseReleased"]) {
      await this.send("Input.dispatchMouseEvent", { type, x, y, button: "left", clickCount: 1 });
    }
    await this.#nextFrame();
  }

  /** Presses keys: single characters, or names such as `Enter`. */
  async press(...keys: string[]): Promise<void> {
    for (const key of keys) {
      const text = key === "Enter" ? "\r" : key in KEY_CODES ? undefined : key;
      const params = { key, windowsVirtualKeyCode: KEY_CODES[key] };
      await this.send("Input.dispatchKeyEvent", { type: "keyDown", text, ...params });
      await this.send("Input.dispatchKeyEvent", { type: "keyUp", ...params });
    }
    await this.#nextFrame();
  }

  /** Gives the form control of this name a value. */
  async choose(name: string, value: string): Promise<void> {
    const chosen = await this.evaluate(`{
      const control = document.querySelector("[name=${name}]");
      control.value = ${JSON.stringify(value)};
      control.dispatchEvent(new Event("input", { bubbles: true }));
      control.value;
    }`);
    assert.equal(chosen, value);
  }

  async screenshot(): Promise<Uint8Array> {
    return Uint8Array.fromBase64((await this.send("Page.captureScreenshot")).data);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (this.#socket.readyState === WebSocket.OPEN) {
      const closed = this.#next("close");
      this.#socket.send(JSON.stringify({ id: 0, method: "Browser.close" }));
      await closed;
    }
    // The log ends when the last of its processes has, and nothing writes to the profile any more.
    await Promise.all([this.#process.status, this.#log]);
    this.#home[Symbol.dispose]();
  }

  #nextFrame(): Promise<unknown> {
    return this.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))");
  }

  #next(key: number | string): Promise<Message> {
    this.#waiting.set(key, Promise.withResolvers());
    return this.#waiting.get(key)!.promise;
  }

  #settle(key: number | string, result?: Message, error?: Message): void {
    if (error) this.#waiting.get(key)?.reject(new Error(error.message));
    else this.#waiting.get(key)?.resolve(result);
    this.#waiting.delete(key);
  }

  #receive({ id, method, params, result, error }: Message): void {
    if (method === "Network.requestWillBeSent") this.requests.push(params.request.url);
    if (method === "Runtime.exceptionThrown") {
      this.errors.push(params.exceptionDetails.exception?.description);
    }
    if (method === "Log.entryAdded" && params.entry.level === "error") {
      this.errors.push(params.entry.text);
    }
    this.#settle(id ?? method, result, error);
  }
}
