// The words for a provider's or a tool's upgrade in the warnings of `-safe`.
import { formatPlace, type Severity } from "../../base/diagnostic.ts";
import { describeFinding } from "../finding.ts";
import type { ProviderUpgrade } from "./provider_upgrade.ts";

const MOST_NAMED = 3;

/** The first few causes, each with its first place. They follow the new version. */
export function providerCauses(upgrades: readonly ProviderUpgrade[], severity: Severity): string {
  const findings = upgrades.flatMap((one) => one.findings).filter((one) =>
    one.severity === severity
  );
  const causes = [...Map.groupBy(findings, ({ message }) => message).values()];
  const named = causes.slice(0, MOST_NAMED)
    .map(([first]) => `${describeFinding(first!)} (${formatPlace(first!)})`);
  if (causes.length > MOST_NAMED) named.push(`and ${causes.length - MOST_NAMED} more`);
  return named.join("; ");
}

/** Why an upgrade is not safe, to follow its new version. */
export function whyNotSafe(upgrade: ProviderUpgrade): string {
  return upgrade.verdict === "breaks"
    ? providerCauses([upgrade], "error")
    : `cannot be judged for ${upgrade.root}: ${upgrade.unread[0]}`;
}
