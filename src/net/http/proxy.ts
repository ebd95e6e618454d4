import { Failure } from "../../base/diagnostic.ts";
import { type Machine, variable } from "../machine.ts";

export interface Proxy {
  readonly url: URL;
  readonly variable: string;
}

const SCHEMES = ["http:", "https:", "socks5:", "socks5h:"];

/** The proxy that the variables choose for a URL, if any. */
export function proxyFor(target: URL, machine: Machine): Proxy | undefined {
  const own = target.protocol === "https:" ? "HTTPS_PROXY" : "HTTP_PROXY";
  const name = [own, own.toLowerCase(), "ALL_PROXY", "all_proxy"]
    .find((name) => variable(machine, name));
  const exempt = variable(machine, "NO_PROXY") ?? variable(machine, "no_proxy") ?? "";
  if (!name || exempt.toLowerCase().split(/[\s,]+/).some((entry) => exempts(entry, target))) {
    return undefined;
  }
  const text = variable(machine, name)!.trim();
  const url = URL.parse(text.includes("://") ? text : `http://${text}`);
  if (url?.hostname && SCHEMES.includes(url.protocol)) return { url, variable: name };
  throw new Failure("invalid-proxy", `cannot reach ${target.host}: ${name} is no proxy's URL`, {
    fix: `write it as http://host:port, with any special characters in a password percent-encoded`,
  });
}

function exempts(entry: string, target: URL): boolean {
  if (entry === "" || entry === "*") return entry === "*";
  const [network = "", length] = entry.split("/");
  const range = addressBits(network);
  if (range !== undefined) {
    const address = addressBits(target.hostname);
    const prefix = length === undefined ? range : range.slice(0, Number(length));
    return /^\d+$/.test(length ?? "0") && address?.length === range.length &&
      address.startsWith(prefix);
  }
  const [, name = "", port] = /^(.*?)(?::(\d+))?$/.exec(entry) ?? [];
  if (port && port !== (target.port || (target.protocol === "https:" ? "443" : "80"))) return false;
  const domain = name.replace(/^\*?\./, "");
  return target.hostname === domain || target.hostname.endsWith(`.${domain}`);
}

/** An IP address as a string of 32 or 128 binary digits. */
function addressBits(text: string): string | undefined {
  const bits = (parts: string[], radix: number, width: number) =>
    parts.map((part) => parseInt(part, radix).toString(2).padStart(width, "0")).join("");
  if (/^\d+(\.\d+){3}$/.test(text)) return bits(text.split("."), 10, 8);
  const normal = URL.parse(`http://[${text.replace(/^\[(.*)\]$/, "$1")}]/`)?.hostname.slice(1, -1);
  if (normal === undefined) return undefined;
  const [head = "", tail = ""] = normal.split("::")
    .map((half) => bits(half.split(":").filter(Boolean), 16, 16));
  return head + tail.padStart(128 - head.length, "0");
}
