// The shape that every report of provider and core upgrades has: by release, then by cause.
import type { Diagnostic, FileLine, Severity } from "../base/diagnostic.ts";
import { folderOf } from "../base/path.ts";
import type { ImpactResult } from "../commands/impact.ts";
import {
  compareCauses,
  countVerdicts,
  describeFinding,
  isUnsafe,
  type Verdict,
  VERDICTS,
  withSuccessor,
} from "../impact/finding.ts";
import type { ProviderFinding, ProviderUpgrade } from "../impact/providers/provider_upgrade.ts";
import { compareVersions, parseVersion } from "../version/version.ts";
import { counted, formatNumber } from "./layout.ts";

/** The roots that go to one version of one provider or tool. */
export interface ProviderGroup {
  readonly kind: ProviderUpgrade["kind"];
  readonly source: string;
  /** The versions that they come from, as one text. */
  readonly from: string;
  readonly to: string;
  readonly upgrades: readonly ProviderUpgrade[];
  /** Errors first, and then the most roots first. */
  readonly causes: readonly ProviderCause[];
}

/** What a version does to some roots, or what could not be read for them. */
export interface ProviderCause {
  readonly code: ProviderFinding["code"] | "unknown";
  readonly severity: Severity;
  /** With the likely successor, if there is one. */
  readonly message: string;
  readonly rootCount: number;
  /** A line that several roots share is here once. */
  readonly places: readonly (FileLine & { readonly label: string; readonly detail?: string })[];
}

export const RESOURCES_NOT_JUDGED =
  "The providers' resources were not judged: add -providers or -schemas DIR.";

const VERDICT_WORDS: Record<Verdict, string> = {
  breaks: "would break",
  unknown: "unknown",
  review: "to review",
  compatible: "compatible",
};

export function hasUnjudgedResources(
  { providerUpgrades, judgesResources }: ImpactResult,
): boolean {
  return !judgesResources && providerUpgrades.some(({ kind }) => kind === "provider");
}

/** True if only providers or tools change. A report then says nothing of modules. */
export function isOnlyOfProviders({ upgrades, providerUpgrades }: ImpactResult): boolean {
  return upgrades.length === 0 && providerUpgrades.length > 0;
}

/** Whether the run fails. Without schemas a conflict fails it, but an unread module does not. */
export function failsRun({ providerUpgrades, judgesResources }: ImpactResult): boolean {
  return providerUpgrades.some((one) => judgesResources ? isUnsafe(one) : one.verdict === "breaks");
}

/** The groups with the worst verdict come first. */
export function groupProviders(all: readonly ProviderUpgrade[]): ProviderGroup[] {
  const worst = ({ upgrades }: ProviderGroup) =>
    VERDICTS.findIndex((verdict) => upgrades.some((one) => one.verdict === verdict));
  return [...Map.groupBy(all, ({ source, to }) => `${source} ${to}`).values()].map((upgrades) => {
    const { kind, source, to } = upgrades[0]!;
    return {
      kind,
      source,
      from: describeOrigins(upgrades),
      to,
      upgrades,
      causes: causesIn(upgrades),
    };
  }).sort((a, b) => worst(a) - worst(b) || a.source.localeCompare(b.source, "en"));
}

/** `3 would break, 40 compatible`. */
export function describeRoots(upgrades: readonly ProviderUpgrade[]): string {
  const counts = countVerdicts(upgrades);
  const downgrades = upgrades.filter(({ isDowngrade }) => isDowngrade).length;
  const parts = VERDICTS.filter((verdict) => counts[verdict] > 0)
    .map((verdict) => `${formatNumber(counts[verdict])} ${VERDICT_WORDS[verdict]}`);
  return parts.join(", ") + (downgrades > 0 ? `; ${counted(downgrades, "downgrade")}` : "");
}

export function providerSummary(upgrades: readonly ProviderUpgrade[], folder: string): string {
  const kinds = [...new Set(upgrades.map(({ kind }) => kind))].sort().reverse().join(" and ");
  const roots = counted(new Set(upgrades.map(({ root }) => root)).size, "root");
  return `Judged ${counted(upgrades.length, `${kinds} change`)} of ${roots} in ${folder}: ${
    describeRoots(upgrades)
  }`;
}

export function rootLabel({ root, tier }: ProviderUpgrade): string {
  return tier === null || root.split("/").includes(tier) ? root : `${root} (${tier})`;
}

export function providerFields(upgrade: ProviderUpgrade): object {
  const { root, tier, kind, source, from, to, isDowngrade, verdict, findings, unread } = upgrade;
  return {
    root,
    tier,
    kind,
    source,
    from,
    to,
    downgrade: isDowngrade || undefined,
    verdict,
    findings: findings.map((finding) => {
      const { code, severity, subject, address, file, line, renamedTo, inModule, firstFitting } =
        finding;
      const message = `${to} ${describeFinding(finding)}`;
      return {
        code,
        severity,
        subject,
        address,
        file,
        line,
        renamedTo,
        inModule,
        firstFitting,
        message,
      };
    }),
    unread,
  };
}

/** The findings as diagnostics, for annotations and code scanning. */
export function providerDiagnostics(
  { providerUpgrades, judgesResources }: ImpactResult,
): Diagnostic[] {
  return providerUpgrades.flatMap(({ source, to, findings, unread, verdict, place }) => [
    ...findings.map((finding) => {
      const { severity, code, address, file, line } = finding;
      const message = `${address && `${address}: `}${source} ${to} ${describeFinding(finding)}`;
      return { severity, code, file, line, message };
    }),
    ...(verdict === "unknown" ? unread : []).map((reason): Diagnostic => ({
      severity: judgesResources ? "error" : "warning",
      code: "upgrade-unknown",
      ...place,
      message: `${source} ${to} cannot be judged: ${reason}`,
    })),
  ]);
}

/** The root's label, or nothing if the file's path shows it already. */
function labelBeside(file: string, upgrade: ProviderUpgrade): string {
  const label = rootLabel(upgrade);
  return label === (folderOf(file) || ".") ? "" : label;
}

function describeOrigins(upgrades: readonly ProviderUpgrade[]): string {
  const texts = [...new Set(upgrades.map(({ from }) => from))];
  const versions = texts.flatMap((text) => {
    const version = parseVersion(text);
    return version ? { text, version } : [];
  }).sort((a, b) => compareVersions(a.version, b.version)).map(({ text }) => text);
  const ranges = texts.filter((text) => !versions.includes(text));
  return [
    ...versions.length > 2 ? [`${versions[0]} … ${versions.at(-1)}`] : versions,
    ...ranges.length > 2 ? [ranges[0], `${ranges.length - 1} other ranges`] : ranges,
  ].join(", ");
}

function causesIn(upgrades: readonly ProviderUpgrade[]): ProviderCause[] {
  const found = upgrades.flatMap((upgrade) =>
    upgrade.findings.map((finding) => ({ upgrade, finding }))
  );
  const rootsIn = (some: readonly { upgrade: ProviderUpgrade }[]) =>
    new Set(some.map(({ upgrade }) => upgrade)).size;
  const causes = [
    ...Map.groupBy(found, ({ finding }) => `${finding.code} ${finding.message}`).values(),
  ]
    .sort((a, b) => compareCauses(a[0]!.finding, b[0]!.finding) || rootsIn(b) - rootsIn(a))
    .map((same): ProviderCause => {
      const { finding } = same[0]!;
      const places = new Map(
        same.toReversed().map((
          { upgrade, finding: { file, line, address, detail } },
        ) => [`${file}:${line} ${detail}`, {
          file,
          line,
          label: address || labelBeside(file, upgrade),
          detail,
        }]),
      );
      const { code, severity } = finding;
      return {
        code,
        severity,
        message: withSuccessor(finding),
        rootCount: rootsIn(same),
        places: [...places.values()].reverse(),
      };
    });
  const unread = upgrades.flatMap((upgrade) =>
    upgrade.unread.map((reason) => ({ upgrade, reason }))
  );
  const unknown = [...Map.groupBy(unread, ({ reason }) => reason)].map((
    [message, same],
  ): ProviderCause => ({
    code: "unknown",
    severity: "error",
    message,
    rootCount: same.length,
    places: same.map(({ upgrade }) => ({
      ...upgrade.place,
      label: labelBeside(upgrade.place.file, upgrade),
    })),
  })).sort((a, b) => b.rootCount - a.rootCount);
  const { error = [], warning = [] } = Object.groupBy(causes, ({ severity }) => severity);
  return [...error, ...unknown, ...warning];
}
