import type { BuiltMirror } from "../mirror/build_mirror.ts";
import type { MirroredPackage } from "../mirror/mirror_release.ts";
import { toSlashes } from "../base/real_path.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import { formatVersion } from "../version/version.ts";
import { diagnosticLine } from "./diagnostics_text.ts";
import { counted, grouped, paint, shown, type Style, wrap } from "./layout.ts";
import { failureLines, providerLabel, providerTable, signersText } from "./lock_layout.ts";

export interface MirrorResult extends BuiltMirror {
  /** The mirror's folder, as an absolute path. */
  readonly out: string;
  readonly rootCount: number;
  readonly platforms: readonly string[];
  readonly downloads: number;
  /** False after any error, the tree's own included, and if a unit was left out. */
  readonly isComplete: boolean;
  readonly isDryRun: boolean;
}

export function mirrorFields(result: MirrorResult): object {
  const { out, platforms, isComplete } = result;
  return {
    out,
    platforms,
    complete: isComplete,
    summary: { roots: result.rootCount, ...tally(result), downloads: result.downloads },
    releases: result.releases.map((packages) => ({
      ...describe(packages),
      packages: packages.map(({ offer, wasPresent }) => ({
        platform: offer.platform,
        sha256: offer.sha256,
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

export function mirrorText(result: MirrorResult, style: Style): string[] {
  const rows = result.releases.map((packages) => {
    const { provider, version, signers } = describe(packages);
    const added = packages.filter(({ wasPresent }) => !wasPresent).length;
    const state = added === 0 ? "present" : `${added} added`;
    return [providerLabel(provider), version, state, signersText(signers)];
  });
  const { added, present, failedRoots } = tally(result);
  const scope = `Mirror of ${counted(result.rootCount, "root")} in ${shown(result.out)} for ` +
    result.platforms.join(", ") + (result.isDryRun ? " (dry run: nothing was written)" : "");
  const totals = `${counted(added, "package")} added, ${grouped(present)} present, ` +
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
        .concat(installationBlock(result.out).map(shown))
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
  const { address, version } = packages[0]!.offer;
  return {
    provider: formatProviderAddress(address),
    version: formatVersion(version),
    signers: [...new Set(packages.flatMap(({ offer }) => offer.sums?.keyId ?? []))],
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
