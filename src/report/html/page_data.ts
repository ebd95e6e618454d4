// What the program writes into the page, and what the page's script reads back.

/** How a pin stands, such as "behind". Each has a symbol, so that colour is never the only sign. */
export interface PageStatus {
  readonly label: string;
  readonly symbol: string;
  readonly tone: "bad" | "warn" | "mild" | "unknown" | "info" | "good" | "none";
  /** One sentence for the legend. */
  readonly meaning: string;
  /** It counts towards the figure that the page leads with. */
  readonly isProblem?: boolean;
}

/** The words in which the pages of the commands differ. */
export interface PageWords {
  /** What is counted, in the singular: "pin". */
  readonly item: string;
  /** Follows the number of items with a problem: "3 behind". */
  readonly problem: string;
  /** Stands before the version that a cell is compared with: "target 1.2.0". */
  readonly target: string;
}

/** A position in `PageData.texts`. Large trees repeat the same few texts thousands of times. */
export type TextId = number;

export type PackedPlace = readonly [folder: TextId, file: TextId, line: number];

export type PackedFinding = readonly [
  severity: TextId,
  code: TextId,
  message: TextId,
  fix: TextId,
  ...place: PackedPlace,
];

export type PackedPin = readonly [
  dependency: number,
  tier: number,
  status: number,
  topFolder: TextId,
  version: TextId,
  target: TextId,
  name: TextId,
  note: TextId,
  ...place: PackedPlace,
  findings?: readonly PackedFinding[],
];

export interface PageData {
  readonly words: PageWords;
  /** The worst first, and those that are problems before all others. */
  readonly statuses: readonly PageStatus[];
  readonly tiers: readonly string[];
  readonly dependencies: readonly Readonly<Record<"kind" | "name" | "note", string>>[];
  readonly texts: readonly string[];
  /** Within a dependency, the highest version first. */
  readonly pins: readonly PackedPin[];
  readonly diagnostics: readonly PackedFinding[];
}
