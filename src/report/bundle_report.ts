import type { CoreArchive } from "../bundle/core_archive.ts";
import type { Offer } from "../lock/providers/package_resolver.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import { formatVersion, type Version } from "../version/version.ts";
import { grouped, paint, shown, type Style, wrap } from "./layout.ts";
import { providerLabel, providerTable } from "./lock_layout.ts";

export interface BundleResult {
  readonly path: string;
  readonly platform: string;
  readonly version: Version;
  readonly core: CoreArchive;
  readonly plugins: readonly Offer[];
  /** Absent in a dry run, which downloads no package and so checks none. */
  readonly written?: { readonly sha256: string; readonly size: number };
}

export function bundleFields(result: BundleResult): object {
  const { path, platform, core, written } = result;
  const checks = (keyId: string | undefined) => ({
    checks: [...written ? ["checksum"] : [], ...keyId ? ["signature"] : []],
    signer: keyId ?? null,
  });
  return {
    dryRun: !written,
    file: path,
    sha256: written?.sha256 ?? null,
    size: written?.size ?? null,
    platform,
    terraform: { version: formatVersion(result.version), ...checks(core.keyId) },
    providers: result.plugins.map(({ address, version, location, sums }) => ({
      provider: formatProviderAddress(address),
      version: formatVersion(version),
      ..."path" in location
        ? { origin: "local", path: location.path, checks: [], signer: null }
        : { origin: "registry", ...checks(sums?.keyId) },
    })),
  };
}

export function bundleText(result: BundleResult, style: Style): string[] {
  const { path, core, written } = result;
  const checks = (keyId: string | undefined) =>
    (written ? "checksum checked, " : "") +
    (keyId ? `signed by ${keyId}` : "signature not checked");
  const rows = [
    ["terraform", formatVersion(result.version), checks(core.keyId)],
    ...result.plugins.map(({ address, version, location, sums }) => [
      providerLabel(formatProviderAddress(address)),
      formatVersion(version),
      "path" in location ? "local, not checked" : checks(sums?.keyId),
    ]),
  ];
  const hint = "Name HashiCorp's key with -signing-key to check Terraform's signature too.";
  return [
    paint(style, "bold", `Contents for ${result.platform}`),
    ...providerTable(rows, style),
    ...core.keyId ? [] : wrap(hint, style.width, "  ").map((line) => paint(style, "dim", line)),
    "",
    ...written
      ? [`Wrote ${shown(path)} (${grouped(written.size)} bytes)`, `SHA-256 ${written.sha256}`]
      : wrap(`Would write ${shown(path)} (dry run: nothing was written)`, style.width, "  "),
  ];
}

/** As `sha256sum` writes it, and `sha256sum -c` reads it. */
export function checksumLine({ path, written }: BundleResult): string[] {
  return written ? [`${written.sha256}  ${shown(path)}`] : [];
}
