import { grouped, type Style } from "./layout.ts";

export const FOLD_ABOVE = 10;
const KEPT_WHEN_FOLDED = 5;

/** The start of a long list that may be folded, and the note that stands for the rest. */
export function fold<Item>(
  items: readonly Item[],
  mayFold: boolean,
  style: Style,
): { kept: readonly Item[]; note?: string } {
  if (!mayFold || style.verbose || items.length <= FOLD_ABOVE) return { kept: items };
  const note = `… and ${grouped(items.length - KEPT_WHEN_FOLDED)} more; -verbose lists them`;
  return { kept: items.slice(0, KEPT_WHEN_FOLDED), note };
}
