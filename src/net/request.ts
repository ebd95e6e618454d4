export interface Request {
  readonly url: string | URL;
  /**
   * What is asked for, to follow "cannot get": `the versions of module acme/vpc/aws`. Messages
   * show this and the host, never the URL, whose path or query may be a secret.
   */
  readonly subject: string;
  /** The registry host whose token goes with it. Without one, `.netrc` applies. */
  readonly tokenHost?: string;
  /** Takes the place of that token and of `.netrc`. With `null`, no credentials are sent. */
  readonly authorization?: Authorization | null;
  /** What to do if the host wants credentials and there are none. */
  readonly howToSignIn?: string;
  readonly accept?: string;
  /** Makes the request a POST. A form holds secrets, so it follows no redirect. */
  readonly form?: URLSearchParams;
}

export interface Authorization {
  readonly header: string;
  /** Where it came from, for messages. */
  readonly origin: string;
}

/** Whose credentials go with a request. */
export type SignIn = Pick<Request, "tokenHost" | "authorization">;

export interface Reply {
  /** Where the redirects ended. */
  readonly url: URL;
  readonly headers: Headers;
  readonly bytes: Uint8Array<ArrayBuffer>;
}

/** An `http:` or `https:` URL, or undefined for anything else. */
export function webUrl(text: unknown, base?: URL): URL | undefined {
  const url = typeof text === "string" && text !== "" ? URL.parse(text, base) : null;
  return url?.protocol === "https:" || url?.protocol === "http:" ? url : undefined;
}

/** The next page, from a reply's `Link` header. It may be on any host. */
export function nextLink({ url, headers }: Reply): URL | undefined {
  const links = (headers.get("link") ?? "").matchAll(/<([^<>]*)>([^<]*)/g);
  return webUrl(links.find(([, , rest]) => /;\s*rel="?next\b/i.test(rest!))?.[1], url);
}

/** The URL of `segments` below a folder's URL, which may lack its last `/`. */
export function urlBelow(folder: URL, ...segments: string[]): URL {
  const url = new URL(folder);
  const escape = (segment: string) => encodeURIComponent(segment).replaceAll("%2B", "+");
  url.pathname = [url.pathname.replace(/\/$/, ""), ...segments.map(escape)].join("/");
  return url;
}

const HOST = /^[\p{L}\p{N}\p{M}][\p{L}\p{N}\p{M}._-]*(:\d{1,5})?$/u;

/** A host as Terraform compares it: lower case, Punycode, no `:443`. Undefined if it is none. */
export function normalHost(text: string): string | undefined {
  return HOST.test(text) ? URL.parse(`https://${text}/`)?.host : undefined;
}
