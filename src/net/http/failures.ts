// Every way in which a request fails, each with its host, cause and remedy.
import type { Code } from "../../base/codes.ts";
import { Failure } from "../../base/diagnostic.ts";
import { describeLimit } from "../../base/limits.ts";
import { tokenVariable } from "../cli_config/credentials.ts";
import { excerpt } from "../excerpt.ts";
import type { Request } from "../request.ts";
import type { Proxy } from "./proxy.ts";

/** A failure that is worth a retry. */
export class TransientFailure extends Failure {
  /** The reply's `Retry-After` header. */
  retryAfter?: string;
}

/** A 401 that says how to sign in. */
export class SignInRequired extends Failure {
  /** The reply's `WWW-Authenticate` header. */
  challenge = "";
}

/** One step of a request: the first URL, or one that it was redirected to. */
export interface Hop {
  readonly request: Request;
  readonly url: URL;
  readonly proxy?: Proxy;
  /** Where the credentials that were sent came from. */
  readonly credentialsOrigin?: string;
}

function message({ request, url, proxy }: Hop, cause: string): string {
  const through = proxy ? ` (through the proxy ${proxy.url.host})` : "";
  return `cannot get ${request.subject}: ${url.host}${through} ${cause}`;
}

/** A reply that breaks the protocol. `cause` follows the host's name. */
export function badReply(hop: Hop, cause: string): Failure {
  return new Failure("bad-reply", message(hop, cause), {
    fix: `check the address, or tell whoever runs ${hop.url.host}`,
  });
}

export function htmlReply(hop: Hop): Failure {
  return new Failure("html-reply", message(hop, "answered with an HTML page"), {
    fix: "check the host's name, and whether a sign-in page, a proxy or a firewall is in the way",
  });
}

export function tooLarge(hop: Hop, limit: number): Failure {
  return new Failure("limit", message(hop, `sent more than the limit of ${describeLimit(limit)}`), {
    fix: `check the address, or tell whoever runs ${hop.url.host}`,
  });
}

export function timedOut(hop: Hop, timeoutMs: number): Failure {
  return new TransientFailure("timeout", message(hop, `timed out after ${timeoutMs / 1000} s`), {
    fix: "check the network and HTTPS_PROXY, or raise TF_REGISTRY_CLIENT_TIMEOUT",
  });
}

export function statusFailure(hop: Hop, { status, headers }: Response): Failure {
  const failure = (code: Code, meaning: string, fix: string) =>
    new Failure(code, message(hop, `answered ${status} (${meaning})`), { fix });
  const challenge = headers.get("www-authenticate");
  // A host that the request was only redirected to must not get the credentials.
  if (status === 401 && challenge && hop.url.origin === new URL(hop.request.url).origin) {
    const text = message(hop, "answered 401 (unauthorized)");
    return Object.assign(new SignInRequired("unauthorized", text, { fix: signIn(hop) }), {
      challenge,
    });
  }
  if (status === 401 || status === 403) {
    return failure("unauthorized", status === 401 ? "unauthorized" : "forbidden", signIn(hop));
  }
  if (status === 404 || status === 410) {
    const orPrivate = hop.credentialsOrigin
      ? `, and that the credentials from ${hop.credentialsOrigin} may read it`
      : `; if it is private, ${signIn(hop)}`;
    return failure("not-found", "not found", `check the address${orPrivate}`);
  }
  if (status === 407) return failure("proxy", "the proxy wants a password", PROXY_PASSWORD);
  if (status !== 429 && status !== 408 && (status < 500 || status === 501)) {
    return badReply(hop, `answered ${status}`);
  }
  const [code, meaning]: [Code, string] = status === 429
    ? ["rate-limited", "too many requests"]
    : ["server-error", "a fault in the server"];
  const transient = new TransientFailure(code, message(hop, `answered ${status} (${meaning})`), {
    fix: "try again later, or raise TF_REGISTRY_DISCOVERY_RETRY",
  });
  transient.retryAfter = headers.get("retry-after") ?? undefined;
  return transient;
}

function signIn({ request: { tokenHost, howToSignIn }, url, credentialsOrigin }: Hop): string {
  if (credentialsOrigin) {
    return `check that the credentials from ${credentialsOrigin} are current and may read it`;
  }
  if (url.protocol !== "https:") return "use https: credentials are never sent over plain http";
  if (howToSignIn) return howToSignIn;
  if (tokenHost === undefined) return `add a login for ${url.hostname} to .netrc`;
  return `run "terraform login ${tokenHost}" or set ${tokenVariable(tokenHost)}`;
}

const PROXY_PASSWORD = "write the proxy as http://user:password@host:port";

/** What the runtime says of a broken connection, less the URL that it quotes. */
export function networkCause(error: unknown): string {
  const inner = error instanceof Error && error.cause instanceof Error ? error.cause : error;
  return excerpt(
    (inner instanceof Error ? inner.message : String(inner))
      .replace(/^error sending request .*?https?:\/\/\S+(?: \(\S+\):)?/, "")
      .replace(/https?:\/\/\S+|client error \(\w+\):| \(os error \d+\)/g, ""),
  );
}

export function networkFailure(hop: Hop, error: unknown): Failure {
  const cause = networkCause(error);
  const failure = (code: Code, what: string, fix: string) =>
    new Failure(code, message(hop, what), { fix });
  if (/certificate/i.test(cause)) {
    const store = Deno.build.os === "linux" ? "" : " (reading that needs --allow-sys=ca)";
    const fix = cause.includes("UnknownIssuer")
      ? `name its authority's PEM file in SSL_CERT_FILE, or add it to the system's store${store}`
      : "check the host's name, this machine's clock and the server's certificate";
    return failure("certificate", `has a certificate that is not trusted (${cause})`, fix);
  }
  if (/proxy authentication/i.test(cause)) {
    return failure("proxy", "cannot be reached: the proxy wants a password", PROXY_PASSWORD);
  }
  if (/corrupt message/i.test(cause)) {
    return failure("unreachable", "does not speak HTTPS", "check the host's name and port");
  }
  const fix = hop.proxy
    ? `check ${hop.proxy.variable}, or add the host to NO_PROXY`
    : "check the host's name and the network; behind a proxy, set HTTPS_PROXY";
  const text = message(hop, `cannot be reached (${cause})`);
  const isPermanent = /refused|dns error(?!.*temporary)|unreachable|no route|blocked/i.test(cause);
  return new (isPermanent ? Failure : TransientFailure)("unreachable", text, { fix });
}
