import type { Credentials } from "../cli_config/credentials.ts";
import type { Authorization, Request } from "../request.ts";

/** What goes with the first request: the URL's own user, else the token or the `.netrc` login. */
export async function firstAuthorization(
  url: URL,
  { tokenHost, authorization }: Request,
  credentials: Credentials,
): Promise<Authorization | undefined> {
  if (url.username !== "" || url.password !== "") {
    // URL escapes every byte above 127, so this yields one character for each byte.
    const pair = `${url.username}:${url.password}`
      .replace(/%([0-9a-f]{2})/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
    return { header: `Basic ${btoa(pair)}`, origin: "the URL" };
  }
  if (authorization === null) return undefined;
  if (authorization) return url.protocol === "https:" ? authorization : undefined;
  if (tokenHost === undefined) return fromNetrc(url, credentials, true);
  const token = url.protocol === "https:" ? await credentials.token(tokenHost) : undefined;
  return token && { header: `Bearer ${token.value}`, origin: token.origin };
}

/** Whether credentials follow a redirect: only to the same host name, and never down to http. */
export function keepsAuthorization(from: URL, to: URL): boolean {
  return to.hostname === from.hostname && (to.protocol === "https:" || to.origin === from.origin);
}

export function fromNetrc(
  url: URL,
  credentials: Credentials,
  orDefault: boolean,
): Authorization | undefined {
  const entry = url.protocol === "https:" ? credentials.login(url, orDefault) : undefined;
  if (!entry) return undefined;
  return { header: basicHeader(entry.login, entry.password), origin: ".netrc" };
}

export function basicHeader(user: string, password: string): string {
  return `Basic ${new TextEncoder().encode(`${user}:${password}`).toBase64()}`;
}
