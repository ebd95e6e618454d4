// The shared end of `promote` and `bump`: edit the policy, and say what moved.
import type { Diagnostic } from "../base/diagnostic.ts";
import { setTargets, type TargetChange, type TargetLeft } from "../policy/edit_policy.ts";
import { ANY_TIER, SECTION_KINDS } from "../policy/policy.ts";
import { encodePolicy } from "../policy/policy_text.ts";
import {
  columns,
  counted,
  keepEnd,
  paint,
  shown,
  type Style,
  widest,
  wrap,
} from "../report/layout.ts";
import type { Report } from "../report/report.ts";
import type { Flags } from "../cli/flag_table.ts";
import { nextCommand } from "./next_command.ts";
import type { PolicyFile } from "../workspace/policy_file.ts";
import { savePolicy } from "../cli/save_policy.ts";

export interface Retargeting {
  readonly tier: string;
  readonly moves: readonly (TargetChange | TargetLeft)[];
  readonly diagnostics: readonly Diagnostic[];
}

export async function retarget(
  flags: Flags,
  file: PolicyFile,
  { tier, moves, diagnostics }: Retargeting,
): Promise<Report> {
  const changes = moves.filter((move) => "to" in move);
  const left = moves.filter((move) => "reason" in move);
  const after = encodePolicy(setTargets(file.document, file.policy, changes));
  const { diff, warnings } = await savePolicy(flags, file.path, file.bytes, after);

  const fields = ({ rule }: TargetChange | TargetLeft): object => (
    {
      kind: SECTION_KINDS[rule.section],
      source: rule.source,
      tier,
      file: file.path,
      line: rule.place.line,
    }
  );
  const summary =
    `${counted(changes.length, "target")} of ${shown(tier)} moved in ${shown(file.path)}` +
    (left.length > 0 ? `, ${left.length} left` : "") +
    (flags["dry-run"] ? " (dry run: nothing was written)" : "");
  const next = changes.length > 0 && !flags["dry-run"]
    ? [`Next: ${nextCommand("update", flags, tier === ANY_TIER ? undefined : tier)}`]
    : [];
  return {
    diagnostics: [...diagnostics, ...warnings],
    diff,
    json: () => ({
      dryRun: flags["dry-run"],
      changes: changes.map((change) => ({ ...fields(change), from: change.from, to: change.to })),
      left: left.map((move) => ({ ...fields(move), reason: move.reason })),
    }),
    render: {
      text: (
        style,
      ) => [...movesText(changes, left, style), ...wrap(summary, style.width, "  "), ...next],
    },
  };
}

function movesText(
  changes: readonly TargetChange[],
  left: readonly TargetLeft[],
  style: Style,
): string[] {
  const arrows = changes.map(({ from, to }) => shown(`${from ?? "(none)"} → ${to}`));
  const room = style.verbose ? Infinity : Math.max(20, style.width - 4 - widest(arrows));
  const lines = [
    ...columns(
      changes.map(({ rule }, at) => [keepEnd(shown(rule.source), room), arrows[at]!]),
      "  ",
    ),
    ...left.flatMap(({ rule, reason }) =>
      wrap(shown(`  ${rule.source} is left: ${reason}`), style.width, "    ")
    )
      .map((line) => paint(style, "yellow", line)),
  ];
  return lines.length > 0 ? [...lines, ""] : [];
}
