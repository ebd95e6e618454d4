// The report of `init`.
import type { InitResult } from "../commands/init.ts";
import type { Reach } from "../commands/tier_reach.ts";
import { closingLines, counted, formatNumber } from "./layout.ts";
import type { Report, ReportOptions } from "./report.ts";
import { unifiedDiff } from "./unified_diff.ts";

type Options = ReportOptions & { dryRun: boolean };

const NO_TIERS = "No folder or var file is named like an environment, so each target holds for " +
  'the whole tree. To move one environment at a time, add "tiers" to the policy.';
const WORKFLOW_TOKEN = " A workflow's own token cannot push a change to a workflow.";

export function initReport(result: InitResult, { dryRun, diff }: Options): Report {
  const { file, draft, text, folder, fileCount, diagnostics } = result;
  const tiers = draft.tiers.map(({ name }) => name);
  const summary = `Wrote ${file} from ${counted(fileCount, "file")} in ${folder}: ` +
    `${counted(draft.rules.length, "rule")}, ` +
    `${tiers.length > 0 ? `tiers ${tiers.join(", ")}` : "no tiers"}.`;
  const varFiles = draft.varFiles ?? [];
  const printsPolicy = dryRun && !diff;
  return {
    diagnostics,
    diff: diff ? unifiedDiff(result.change) : undefined,
    isResult: printsPolicy,
    json: () => ({
      config: file,
      dryRun,
      tiers,
      varFiles,
      files: draft.files ?? [],
      engine: draft.engine ?? "terraform",
      toConfirm: result.twins.map(({ path }) => path),
      reach: result.reach(),
      rules: draft.rules.length,
      policy: text,
    }),
    render: {
      text(style): string[] {
        if (dryRun) return printsPolicy ? [text.trimEnd()] : [];
        const paragraphs = [summary, ...notesOn(result)];
        return paragraphs.flatMap((text, at) =>
          closingLines(text, at === paragraphs.length - 1 ? result.nextCommand : undefined, style)
        );
      },
    },
  };
}

function notesOn(result: InitResult): string[] {
  const { draft: { engine, tiers, varFiles = [] }, twins: [twin, ...twins], ciFiles } = result;
  const named = Map.groupBy(tiers, ({ emptyBecause }) => emptyBecause);
  named.delete(undefined);
  return [
    engine && "The engine is OpenTofu.",
    ciFiles.length > 0 &&
    `CI's versions are pins too: ${firstAndCount(ciFiles)}.${
      result.hasWorkflows ? WORKFLOW_TOKEN : ""
    }`,
    varFiles.length > 0 &&
    `Environments are in var files or backend files (${varFiles.join(", ")}).`,
    ...[...named].map(([why, some]) =>
      `No file is in ${some.map(({ name }) => name).join(", ")}: ${why}.`
    ),
    twin &&
    `Confirm under "tiers": ${twin.path} is taken for ${tiers.at(-1)!.name}, as it lies beside ` +
      `${twin.beside}.${twins.length > 0 ? ` So are ${formatNumber(twins.length)} more.` : ""}`,
    result.onlyLocked.length > 0 &&
    `Only lock files name these providers, so they have no rule: ${
        result.onlyLocked.join(", ")
      }. ` +
      'Add one under "providers" for each that bump should raise.',
    ...tiers.length === 0 ? [NO_TIERS] : reachNotes(result.reach()),
  ].filter((note) => typeof note === "string");
}

function firstAndCount([first, ...others]: readonly string[]): string {
  return others.length > 0 ? `${first} and ${counted(others.length, "more file")}` : first!;
}

function reachNotes({ tiers, withoutTier, behind }: Reach): (string | false | undefined)[] {
  const used = tiers.filter(({ pins }) => pins > 0);
  if (used.length + withoutTier === 0) return [];
  const counts = used.map(({ tier, pins, alone }) =>
    `${tier} ${formatNumber(alone)} of ${formatNumber(pins)}`
  );
  const untiered = `${counted(withoutTier, "pin")} ${withoutTier === 1 ? "has" : "have"} no tier`;
  const first = tiers.find(({ pins, alone }) => alone < pins || withoutTier > 0);
  return [
    `Pins that each tier can move alone: ${counts.join(", ") || "none"}.` +
    (withoutTier > 0 ? ` ${untiered}.` : ""),
    first &&
    "For the rest, define the version once for each tier, or run " +
      `"hclsemver update -as ${first.tier}" in that tier's pipeline (docs/as.md).`,
    behind > 0 &&
    `-as would at once raise ${counted(behind, "pin")} with no tier to a tier's target: ` +
      "look with -dry-run first.",
  ];
}
