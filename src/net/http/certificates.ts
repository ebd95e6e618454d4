// The certificate authorities that are trusted besides the runtime's own list.
import { Failure, type Warn } from "../../base/diagnostic.ts";
import { namesIn, readIfPresent } from "../../base/disk.ts";
import { join, resolve } from "../../base/path.ts";
import { type Machine, osOf, variable } from "../machine.ts";

const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;
const SYSTEM_BUNDLES = [
  "/etc/ssl/certs/ca-certificates.crt",
  "/etc/pki/tls/certs/ca-bundle.crt",
  "/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem",
  "/etc/ssl/ca-bundle.pem",
  "/etc/ssl/cert.pem",
];

export function namedCertificates(machine: Machine, warn: Warn): string[] {
  return ["SSL_CERT_FILE", "DENO_CERT"].flatMap((name) => {
    const path = variable(machine, name);
    if (path === undefined) return [];
    const certificates = certificatesIn(resolve(machine.cwd, path));
    if (certificates.length > 0) return certificates;
    warn({
      severity: "warning",
      code: "no-certificates",
      message: `${name} names ${path}, from which no PEM certificate can be read`,
      fix: `correct or unset ${name}`,
    });
    return [];
  });
}

/** The system's store. It is optional: what may not be read is left out. */
export async function systemCertificates(machine: Machine): Promise<string[]> {
  const windows = osOf(machine) === "windows";
  const folders = variable(machine, "SSL_CERT_DIR")?.split(windows ? ";" : ":") ?? [];
  const files = folders.map((folder) => resolve(machine.cwd, folder))
    .flatMap((folder) => optional(() => namesIn(folder)).map((name) => join(folder, name)));
  const inFiles = [...files, ...windows ? [] : SYSTEM_BUNDLES]
    .flatMap((path) => optional(() => certificatesIn(path)));
  if (!windows && osOf(machine) !== "darwin") return inFiles;
  const tls = await import("node:tls");
  return [...inFiles, ...optional(() => tls.getCACertificates("system"))];
}

function certificatesIn(path: string): string[] {
  try {
    return new TextDecoder().decode(readIfPresent(path)).match(CERTIFICATE) ?? [];
  } catch (error) {
    if (error instanceof Failure) return [];
    throw error;
  }
}

function optional(read: () => string[]): string[] {
  try {
    return read();
  } catch {
    return [];
  }
}
