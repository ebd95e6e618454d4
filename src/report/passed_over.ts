// How `outdated` and `bump` show the releases that they did not take.
import { describePassedOver, type PassedOver } from "../plan/select_release.ts";
import { counted } from "./layout.ts";

const MAX_SENTENCES = 5;

/** A sentence for each reason. Of the unsafe releases only the oldest is named, as it comes next. */
export function passedOverSentences(passedOver: readonly PassedOver[], verbose: boolean): string[] {
  if (verbose) return describePassedOver(passedOver);
  const unsafe = passedOver.filter(({ cause }) => cause === "unsafe");
  const others = describePassedOver(passedOver.filter(({ cause }) => cause !== "unsafe"));
  const cut = others.length - MAX_SENTENCES;
  const newer = unsafe.length > 1
    ? ` (also held back: ${counted(unsafe.length - 1, "newer release")})`
    : "";
  return [
    ...cut > 1
      ? [...others.slice(0, MAX_SENTENCES), `and ${cut} more; -verbose lists them`]
      : others,
    ...describePassedOver(unsafe.slice(-1)).map((sentence) => sentence + newer),
  ];
}

export function passedOverFields({ release, cause, reason, allowedFrom }: PassedOver): object {
  return { release: release.name, cause, reason, allowedFrom: allowedFrom?.toISOString() ?? null };
}
