// Provider and core upgrades, as rows of the HTML page.
import { childOf } from "../../base/path.ts";
import { type Verdict, withSuccessor } from "../../impact/finding.ts";
import type { ProviderUpgrade } from "../../impact/providers/provider_upgrade.ts";
import type { PageFinding, PageItem, PageRow } from "./page.ts";
import type { PageStatus } from "./page_data.ts";

/** Providers first, each kind by name. */
export function providerRows(
  upgrades: readonly ProviderUpgrade[],
  statuses: Record<Verdict, PageStatus>,
): PageRow[] {
  const descending = (a: string, b: string) => b.localeCompare(a, "en", { numeric: true });
  return [...Map.groupBy(upgrades, ({ source }) => source)].map(([name, same]) => ({
    kind: same[0]!.kind,
    name,
    items: same.toSorted((a, b) => descending(a.from, b.from)).map((one) =>
      rootItem(one, statuses[one.verdict])
    ),
  })).sort((a, b) => descending(a.kind, b.kind) || descending(b.name, a.name));
}

function rootItem(upgrade: ProviderUpgrade, status: PageStatus): PageItem {
  const { root, tier, from, to, place, findings, unread, followsModules, isDowngrade } = upgrade;
  return {
    tier,
    status,
    version: from,
    target: to,
    name: root,
    ...place,
    user: childOf(root === "." ? "" : root, "."),
    notes: [
      ...followsModules ? ["it comes with a module's new version"] : [],
      ...isDowngrade ? ["a downgrade"] : [],
    ],
    findings: [
      ...findings.map((finding) => {
        const { severity, code, address, detail, file, line } = finding;
        const fix = [address, detail].filter(Boolean).join(": ");
        return { severity, code, message: `${to} ${withSuccessor(finding)}`, fix, file, line };
      }),
      ...unread.map((message): PageFinding => ({
        severity: "error",
        code: "upgrade-unknown",
        message,
      })),
    ],
  };
}
