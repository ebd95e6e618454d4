// Why `-safe` does not take the upgrade of a provider or a tool, and the words for it.
import type { Code } from "../../base/codes.ts";
import type { Policy } from "../../policy/policy.ts";
import { describeCauses } from "../finding.ts";
import { objectionTo } from "../objections.ts";
import { EMPTY_PLAN } from "../plan.ts";
import type { ProviderUpgrade } from "./provider_upgrade.ts";

/** The code for which `-safe` does not take an upgrade, if there is one. */
export function providerObjection(upgrade: ProviderUpgrade, policy: Policy): Code | undefined {
  const caution = { safe: true, emptyPlan: false };
  return objectionTo([{ ...upgrade, plan: EMPTY_PLAN }], caution, policy)?.code;
}

/** Why an upgrade is not safe, to follow its new version. */
export function whyNotSafe(upgrade: ProviderUpgrade): string {
  const { verdict, findings, root, unread } = upgrade;
  if (verdict === "unknown") return `cannot be judged for ${root}: ${unread[0]}`;
  return describeCauses(
    findings.filter((one) =>
      verdict === "breaks" ? one.severity === "error" : one.code === "argument-ignored"
    ),
  );
}
