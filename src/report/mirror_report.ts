import { toSlashes } from "../base/path.ts";
import type { MirrorResult } from "../commands/mirror.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import type { MirroredPackage } from "../mirror/mirror_release.ts";
import { formatVersion } from "../version/version.ts";
import { diagnosticLine } from "./diagnostics_text.ts";
import {
  counted,
  dryRunNote,
  formatNumber,
  paint,
  sanitizeForDisplay,
  type Style,
  wrap,
} from "./layout.ts";
import { failureLines, providerLabel, providerTable, signersText } from "./lock_layout.ts";
import type { Report } from "./report.ts";

export function mirrorReport(result: MirrorResult): Report {
  return {
    diagnostics: result.diagnostics,
    json: () => ({ dir: result.folder, dryRun: result.dryRun, ...mirrorFields(result) }),
    render: { text: (style) => mirrorText(result, style) },
  };
}

function mirrorFields(result: MirrorResult): object {
  const { out, platforms, isComplete } = result;
  return {
    out,
    platforms,
    complete: isComplete,
    summary: { roots: result.rootCount, ...tally(result), downloads: result.downloads },
    releases: result.releases.map((packages) => ({
      ...describe(packages),
      packages: packages.map(({ pkg, wasPresent }) => ({
        platform: pkg.platform,
        sha256: pkg.sha256,
        status: wasPresent ? "present" : "added",
      })),
    })),
    failures: result.failures.map(({ diagnostic: { severity, code, message }, folders }) => ({
      status: severity === "error" ? "failed" : "skipped",
      code,
      message,
      roots: folders.map((folder) => folder || "."),
    })),
    providerInstallation: isComplete ? installationBlock(out).join("\n") : null,
  };
}

function mirrorText(result: MirrorResult, style: Style): string[] {
  const rows = result.releases.map((packages) => {
    const { provider, version, signers } = describe(packages);
    const added = packages.filter(({ wasPresent }) => !wasPresent).length;
    const state = added === 0 ? "present" : `${added} added`;
    return [providerLabel(provider), version, state, signersText(signers)];
  });
  const { added, present, failedRoots } = tally(result);
  const scope =
    `Mirror of ${counted(result.rootCount, "root")} in ${sanitizeForDisplay(result.out)} for ` +
    result.platforms.join(", ") + dryRunNote(result.dryRun);
  const totals = `${counted(added, "package")} added, ${formatNumber(present)} present, ` +
    `${counted(failedRoots, "root")} failed`;
  return [
    ...rows.length > 0
      ? [paint(style, "bold", "Providers"), ...providerTable(rows, style), ""]
      : [],
    ...wrap(scope, style.width, "  "),
    paint(style, result.isComplete ? "green" : "red", totals),
    ...failureLines(result.failures, style),
    ...result.faults.flatMap((fault) =>
      wrap(`  failed: ${diagnosticLine(fault)}`, style.width, "      ")
    ),
    ...result.isComplete
      ? ["", "To install from it, put this in the CLI configuration:", ""]
        .concat(installationBlock(result.out).map(sanitizeForDisplay))
      : ["The mirror is not complete."],
  ];
}

function tally({ releases, failures }: MirrorResult) {
  const packages = releases.flat();
  const present = packages.filter(({ wasPresent }) => wasPresent).length;
  const failed = failures.filter(({ diagnostic }) => diagnostic.severity === "error");
  const failedRoots = new Set(failed.flatMap(({ folders }) => folders)).size;
  return { added: packages.length - present, present, failedRoots };
}

function describe(packages: readonly MirroredPackage[]) {
  const { address, version } = packages[0]!.pkg;
  return {
    provider: formatProviderAddress(address),
    version: formatVersion(version),
    signers: [...new Set(packages.flatMap(({ pkg }) => pkg.sums?.keyId ?? []))],
  };
}

function installationBlock(out: string): string[] {
  return [
    "provider_installation {",
    "  filesystem_mirror {",
    `    path = ${JSON.stringify(toSlashes(out))}`,
    "  }",
    "}",
  ];
}
