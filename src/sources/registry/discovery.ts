import { Failure } from "../../base/diagnostic.ts";
import type { CliConfig } from "../../net/cli_config/cli_config.ts";
import { normalHost } from "../../net/hostname.ts";
import type { Http } from "../../net/http/http.ts";
import { webUrl } from "../../net/http/request.ts";
import type { Fields } from "../../net/json.ts";

export type Service = "modules.v1" | "providers.v1";

/** Finds the base URL of a host's service. */
export type Discover = (host: string, service: Service) => Promise<URL>;

/** A `host` block replaces discovery altogether, as in Terraform. */
export function discovery(http: Http, config: CliConfig): Discover {
  return async (name, service) => {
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
      : await askHost(http, wellKnown);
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

async function askHost(http: Http, url: URL): Promise<{ url: URL; fields: Fields }> {
  try {
    return await http.json({ url, subject: `the services of ${url.host}`, tokenHost: url.host });
  } catch (error) {
    if (!(error instanceof Failure) || error.code !== "not-found") throw error;
    const message = `${url.host} is no registry: it answered 404 (not found) for ${url.pathname}`;
    throw new Failure("no-service", message, {
      fix: "check the source's host, or give its services in a host block of the CLI configuration",
    });
  }
}
