import type { Warn } from "../../base/diagnostic.ts";
import type { Credentials } from "../../net/cli_config/credentials.ts";
import { excerpt } from "../../net/excerpt.ts";
import type { Http } from "../../net/http/http.ts";
import { type Fields, stringsOf } from "../../net/json.ts";
import type { Discover } from "./discovery.ts";

/** What the module and provider protocols both work with. */
export interface RegistryClient {
  readonly http: Http;
  readonly discover: Discover;
  readonly credentials: Credentials;
  readonly warn: Warn;
}

/** Hands on the `warnings` of a registry's reply about `subject`. */
export async function passOnWarnings(
  { credentials, warn }: RegistryClient,
  { host, subject }: { host: string; subject: string },
  fields: Fields,
): Promise<void> {
  for (const text of stringsOf(fields.warnings)) {
    const token = await credentials.token(host).catch(() => undefined);
    const message = `${host} warns about ${subject}: ${excerpt(text, [token?.value])}`;
    warn({ severity: "warning", code: "registry-warning", message });
  }
}
