import { Failure, type Warn } from "../../base/diagnostic.ts";
import type { CliConfig } from "../../net/cli_config/cli_config.ts";
import type { Credentials } from "../../net/cli_config/credentials.ts";
import { excerpt } from "../../net/excerpt.ts";
import type { Http } from "../../net/http/http.ts";
import { type Fields, stringsOf } from "../../net/json.ts";
import { type Authorization, normalHost, webUrl } from "../../net/request.ts";
import {
  compareVersions,
  formatVersion,
  parseVersion,
  type Version,
} from "../../version/version.ts";
import type { RegistryDates } from "./registry_dates.ts";

/** What the module and provider protocols both work with. */
export interface RegistryClient {
  readonly http: Http;
  readonly discover: Discover;
  readonly credentials: Credentials;
  readonly dates: RegistryDates;
  readonly warn: Warn;
}

/** Hands on the `warnings` of a registry's reply about `subject`. */
export async function passOnWarnings(
  { credentials, warn }: RegistryClient,
  { host, subject, authorization }: {
    host: string;
    subject: string;
    authorization?: Authorization | null;
  },
  fields: Fields,
): Promise<void> {
  for (const text of stringsOf(fields.warnings)) {
    const token = await credentials.token(host).catch(() => undefined);
    const secrets = [token?.value, authorization?.header.replace(/^Bearer /, "")];
    const message = `${host} warns about ${subject}: ${excerpt(text, secrets)}`;
    warn({ severity: "warning", code: "registry-warning", message });
  }
}

export type Service = "modules.v1" | "providers.v1";

/** Finds the base URL of a host's service. */
export type Discover = (
  host: string,
  service: Service,
  authorization?: Authorization | null,
) => Promise<URL>;

/** A `host` block replaces discovery altogether, as in Terraform. */
export function discovery(http: Http, config: CliConfig): Discover {
  return async (name, service, authorization) => {
    const host = normalHost(name);
    if (host === undefined) {
      throw new Failure("invalid-host", `"${name}" is not a valid host name`, {
        fix: "correct the source address",
      });
    }
    const wellKnown = new URL(`https://${host}/.well-known/terraform.json`);
    const overridden = config.services.get(host);
    const { url, fields } = overridden
      ? { url: wellKnown, fields: overridden }
      : await askHost(http, wellKnown, authorization);
    const base = webUrl(fields[service], url);
    if (base) return base;
    const kind = service === "modules.v1" ? "module" : "provider";
    const where = overridden ? "its host block in the CLI configuration" : "its discovery document";
    const message = `${host} is no ${kind} registry: ${where} has no URL for ${service}`;
    throw new Failure("no-service", message, {
      fix: overridden ? `add "${service}" to that block's services` : "check the source's host",
    });
  };
}

async function askHost(
  http: Http,
  url: URL,
  authorization?: Authorization | null,
): Promise<{ url: URL; fields: Fields }> {
  try {
    const subject = `the services of ${url.host}`;
    return await http.json({ url, subject, tokenHost: url.host, authorization });
  } catch (error) {
    if (!(error instanceof Failure) || error.code !== "not-found") throw error;
    const message = `${url.host} is no registry: it answered 404 (not found) for ${url.pathname}`;
    throw new Failure("no-service", message, {
      fix: "check the source's host, or give its services in a host block of the CLI configuration",
    });
  }
}

/** The versions among `listed`, ascending and distinct. What is no version is passed over. */
export function readVersions(listed: readonly unknown[]): Version[] {
  return ascending(listed.flatMap((text) => typeof text === "string" && parseVersion(text) || []));
}

/** Those that differ only in metadata stay in the order given: Terraform takes a module's first. */
export function ascending(versions: readonly Version[]): Version[] {
  const distinct = new Map<string, Version>();
  for (const version of versions) {
    if (!distinct.has(formatVersion(version))) distinct.set(formatVersion(version), version);
  }
  return [...distinct.values()].sort(compareVersions);
}
