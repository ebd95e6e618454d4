import type { Bundle, BundleResult } from "../commands/bundle.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import { formatVersion } from "../version/version.ts";
import { formatNumber, paint, sanitizeForDisplay, type Style, wrap } from "./layout.ts";
import { providerLabel, providerTable } from "./lock_layout.ts";
import type { Report, ReportOptions } from "./report.ts";

export function bundleReport(
  { bundle, diagnostics }: BundleResult,
  { dryRun, quiet }: ReportOptions & { dryRun: boolean },
): Report {
  if (!bundle) {
    const render = { text: () => ["No bundle was written."] };
    return { diagnostics, json: () => ({ dryRun, file: null }), render };
  }
  const text = (style: Style) => quiet ? checksumLine(bundle) : bundleText(bundle, style);
  return { diagnostics, json: () => bundleFields(bundle), isResult: true, render: { text } };
}

function bundleFields(result: Bundle): object {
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

function bundleText(result: Bundle, style: Style): string[] {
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
      ? [
        `Wrote ${sanitizeForDisplay(path)} (${formatNumber(written.size)} bytes)`,
        `SHA-256 ${written.sha256}`,
      ]
      : wrap(
        `Would write ${sanitizeForDisplay(path)} (dry run: nothing was written)`,
        style.width,
        "  ",
      ),
  ];
}

/** As `sha256sum` writes it, and `sha256sum -c` reads it. */
function checksumLine({ path, written }: Bundle): string[] {
  return written ? [`${written.sha256}  ${sanitizeForDisplay(path)}`] : [];
}
