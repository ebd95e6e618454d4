import { ROOT_STATUSES } from "../lock/lock_roots.ts";
import { counted, grouped, paint, shown, type Style, wrap } from "./layout.ts";
import {
  failureLines,
  folderLines,
  providerLabel,
  providerTable,
  signersText,
} from "./lock_layout.ts";
import {
  type EntryChange,
  entryChanges,
  type LockResult,
  tally,
  verifiedReleases,
} from "./lock_result.ts";

export function lockText(result: LockResult, style: Style): string[] {
  return [...changeLines(result, style), ...releaseLines(result, style), ...summary(result, style)];
}

/** Hundreds of roots make the same few changes, so each change is said once, above its roots. */
function changeLines({ outcomes }: LockResult, style: Style): string[] {
  const written = outcomes.filter(({ status }) => status === "created" || status === "updated");
  const moves = written.flatMap((outcome) => {
    const changes = entryChanges(outcome).filter(({ change }) => change !== "none");
    const otherwise = outcome.status === "created" ? "no providers" : "layout only";
    const texts = changes.length > 0 ? changes.map(changeText) : [otherwise];
    return texts.map((text) => ({ text, folder: outcome.folder }));
  });
  if (moves.length === 0) return [];
  const groups = [...Map.groupBy(moves, ({ text }) => text)].sort(([a], [b]) => a < b ? -1 : 1);
  return [
    paint(style, "bold", "Changes"),
    ...groups.flatMap(([text, group]) => [
      ...wrap(`  ${text} (${counted(group.length, "root")})`, style.width, "      "),
      ...folderLines(group.map(({ folder }) => folder), style),
    ]),
    "",
  ];
}

function changeText({ provider, change, from, to }: EntryChange): string {
  const name = providerLabel(provider);
  if (change === "constraints") return `${name} ${to}: new constraints`;
  if (change === "hashes") return `${name} ${to}: more hashes`;
  return `${name} ${from ?? "(none)"} → ${to ?? "(pruned)"}`;
}

function releaseLines(result: LockResult, style: Style): string[] {
  const unsigned = result.isFromMirror ? "from the mirror, with no signature" : undefined;
  const rows = verifiedReleases(result).map(({ provider, version, signers }) => [
    providerLabel(provider),
    version,
    signersText(signers, unsigned),
  ]);
  if (rows.length === 0) return [];
  return [paint(style, "bold", "Providers"), ...providerTable(rows, style), ""];
}

function summary(result: LockResult, style: Style): string[] {
  const counts = tally(result);
  const scope = `Lock files of ${counted(result.outcomes.length, "root")} in ` +
    `${shown(result.folder)} for ${result.platforms.join(", ")}`;
  const parts = ROOT_STATUSES.map((status) => `${grouped(counts[status])} ${status}`);
  const totals = `${parts.join(", ")}; ${counted(result.downloads, "download")}`;
  return [
    ...wrap(result.isDryRun ? `${scope} (dry run: nothing was written)` : scope, style.width, "  "),
    paint(style, counts.failed > 0 ? "red" : "green", totals),
    ...failureLines(result.failures, style),
  ];
}
