// The page of `outdated`: each pin against the releases of its dependency.
import { hasErrors } from "../../base/diagnostic.ts";
import type { OutdatedResult } from "../../commands/outdated.ts";
import { inventory } from "../../plan/inventory.ts";
import { namesNoRelease, type OutdatedStatus } from "../../plan/outdated.ts";
import { formatVersion } from "../../version/version.ts";
import { counted, formatNumber } from "../layout.ts";
import { passedOverSentences } from "../passed_over.ts";
import { countOf, htmlPage, IGNORED, pinItem, shareOf } from "./page.ts";
import type { PageStatus } from "./page_data.ts";

const STATUSES = {
  major: {
    label: "major",
    symbol: "▼",
    tone: "bad",
    meaning: "The latest release is a major version above what it allows.",
    isProblem: true,
  },
  minor: {
    label: "minor",
    symbol: "▽",
    tone: "warn",
    meaning: "The latest release is a minor version above what it allows.",
    isProblem: true,
  },
  patch: {
    label: "patch",
    symbol: "↓",
    tone: "mild",
    meaning: "The latest release is a patch above what it allows.",
    isProblem: true,
  },
  lock: {
    label: "lock only",
    symbol: "↻",
    tone: "info",
    meaning: 'It allows a newer release than the lock file has. "lock -upgrade" takes it.',
    isProblem: true,
  },
  missing: { label: "no release", symbol: "✕", tone: "bad", meaning: "No release satisfies it." },
  unknown: {
    label: "not judged",
    symbol: "?",
    tone: "unknown",
    meaning: "It names no version, or its releases could not be looked up.",
  },
  current: {
    label: "up to date",
    symbol: "✓",
    tone: "good",
    meaning: "There is no newer release that the policy allows.",
  },
  ignored: IGNORED,
} satisfies Record<string, PageStatus>;

export function outdatedPage(result: OutdatedResult): Promise<string[]> {
  const { pins, policy, folder, diagnostics, now } = result;
  const rows = inventory(pins).map((dependency) => ({
    ...dependency,
    items: dependency.pins.map((pin) => ({
      ...pinItem(pin, statusOf(pin), notesOn(pin)),
      target: pin.latest?.name,
    })),
  }));
  const behind = countOf(rows, (status) => status.isProblem);
  const inLocks = countOf(rows, (status) => status === STATUSES.lock);
  const unknown = countOf(rows, (status) => status === STATUSES.unknown);
  const missing = countOf(rows, (status) => status === STATUSES.missing);
  const isSure = unknown + missing === 0 && !hasErrors(diagnostics);
  return htmlPage({
    command: "outdated",
    folder,
    headline: pins.length === 0
      ? "No pins were found"
      : behind > 0
      ? `${shareOf(behind, pins.length, "pin", ["can", "can"])} move to a newer release`
      : `No pin is ${isSure ? "" : "known to be "}behind the latest release`,
    summary: [
      `${counted(rows.length, "dependency", "dependencies")}, looked up on ${dayOf(now)}.`,
      ...inLocks > 0 ? [`For ${formatNumber(inLocks)}, "lock -upgrade" is enough.`] : [],
      ...unknown > 0 ? [`${counted(unknown, "pin")} could not be judged.`] : [],
    ],
    words: { item: "pin", problem: "behind", target: "latest" },
    statuses: Object.values(STATUSES),
    tierOrder: policy.tiers,
    rows,
    diagnostics,
  });
}

function statusOf(
  { ignored, level, lockLevel, isUnsatisfied, wanted }: OutdatedStatus,
): PageStatus {
  if (ignored) return STATUSES.ignored;
  if (level) return STATUSES[level];
  if (lockLevel) return STATUSES.lock;
  if (isUnsatisfied) return STATUSES.missing;
  return wanted ? STATUSES.current : STATUSES.unknown;
}

/** It gives dates and not ages, because the page is read later. */
function notesOn(pin: OutdatedStatus): string[] {
  const { version, locked, wanted, latest, level, isUnsatisfied, dates, passedOver } = pin;
  return [
    !passedOver && "its releases could not be looked up",
    namesNoRelease(pin) && "it names no release",
    isUnsatisfied && "no release satisfies it",
    locked && `locked at ${formatVersion(locked)}`,
    wanted && wanted.name !== version && `allows ${wanted.name}`,
    level && dates?.latest && `${latest!.name} came out on ${dayOf(dates.latest)}`,
    dates?.behindSince && `behind since ${dayOf(dates.behindSince)}`,
    ...passedOverSentences(passedOver ?? [], false),
  ].filter((note) => typeof note === "string");
}

function dayOf(date: Date): string {
  return date.toISOString().slice(0, 10);
}
