// Why `-safe` does not take the upgrade of a provider or a tool, and the words for it.
import type { Code } from "../../base/codes.ts";
import { formatPlace } from "../../base/diagnostic.ts";
import type { Policy } from "../../policy/policy.ts";
import { describeFinding } from "../finding.ts";
import { objectionTo } from "../objections.ts";
import { EMPTY_PLAN } from "../plan.ts";
import type { ProviderFinding, ProviderUpgrade } from "./provider_upgrade.ts";

const MAX_NAMED = 3;

/** The code for which `-safe` does not take an upgrade, if there is one. */
export function providerObjection(upgrade: ProviderUpgrade, policy: Policy): Code | undefined {
  const caution = { safe: true, emptyPlan: false };
  return objectionTo([{ ...upgrade, plan: EMPTY_PLAN }], caution, policy)?.code;
}

/** The first few causes, each with its first place. They follow the new version. */
export function providerCauses(findings: readonly ProviderFinding[]): string {
  const causes = [...Map.groupBy(findings, ({ message }) => message).values()];
  const named = causes.slice(0, MAX_NAMED)
    .map(([first]) => `${describeFinding(first!)} (${formatPlace(first!)})`);
  if (causes.length > MAX_NAMED) named.push(`and ${causes.length - MAX_NAMED} more`);
  return named.join("; ");
}

/** Why an upgrade is not safe, to follow its new version. */
export function whyNotSafe(upgrade: ProviderUpgrade): string {
  const { verdict, findings, root, unread } = upgrade;
  if (verdict === "unknown") return `cannot be judged for ${root}: ${unread[0]}`;
  return providerCauses(
    findings.filter((one) =>
      verdict === "breaks" ? one.severity === "error" : one.code === "argument-ignored"
    ),
  );
}
