// Warns of what a branch changes and no upgrade covers, so that it does not look judged.
import type { Diagnostic } from "../../base/diagnostic.ts";
import { pathBelow } from "../../base/path.ts";
import { unpinnedFinding } from "../../checks/pin_findings.ts";
import { aboutPin, definitionKey, isDependency, type Pin } from "../../pins/pin.ts";
import type { Tree } from "../../pins/tree.ts";
import type { ChangedCalls } from "./changed_calls.ts";
import type { ChangedRoots, Sides } from "./changed_roots.ts";

/** `takes` selects the pins of the run, and `differs` the files that the branch has changed. */
export function unjudgedChanges(
  trees: Sides<Tree>,
  { pins }: ChangedRoots,
  { unmatched, unknown }: ChangedCalls,
  { takes, differs }: { takes(pin: Pin): boolean; differs(file: string): boolean },
): Diagnostic[] {
  const fresh = pins.after.filter((pin) => isDependency(pin) && takes(pin));
  const warn = (pin: Pin, predicate: string) =>
    aboutPin(pin, "warning", "upgrade-unknown", predicate);
  const inUse = new Set(fresh.filter(({ construct }) => construct !== "marker").map(definitionKey));
  const unread = trees.before.diagnostics
    .filter(({ severity, file }) => severity === "error" && differs(file!));
  return [
    ...unread.flatMap(({ file, message }) =>
      fresh.filter((pin) => pathBelow(file!, pin.file) !== undefined).map((pin): Diagnostic => ({
        ...warn(pin, `may have changed, but the base's ${file} cannot be read: ${message}`),
        severity: "error",
      }))
    ),
    ...unmatched.after.filter(takes)
      .map((pin) => warn(pin, "is a new call with no old version, so it was not judged")),
    // The pin's line is in the base commit, and would mislead here.
    ...unmatched.before.filter(takes).map((pin) => ({
      ...warn(pin, "is no longer called, and what that destroys was not judged"),
      line: undefined,
    })),
    ...unknown.filter(takes).map((pin) => {
      const finding = unpinnedFinding(pin)!;
      return { ...finding, message: `${finding.message}, so it was not compared` };
    }),
    ...fresh.filter((pin) => pin.construct === "marker" && !inUse.has(definitionKey(pin)))
      .map((pin) => warn(pin, "has changed, but no root reads it here, so it was not judged")),
  ];
}
