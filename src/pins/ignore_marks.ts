import type { SourceFile } from "../base/source_file.ts";
import { Word } from "../hcl/word.ts";

const TEXT = "hclsemver:ignore";
const MARK = new Word(TEXT);

/** The lines of a file that say `# hclsemver:ignore`. */
export class IgnoreMarks {
  readonly #file: SourceFile;
  /** A comment that has a line to itself also speaks for the next line. */
  #lines?: Set<number>;

  constructor(file: SourceFile) {
    this.#file = file;
  }

  /** Whether a mark is on, or just above, the line of any of these offsets. */
  cover(offset: number, others: readonly number[]): boolean {
    const lines = this.#lines ??= this.#find();
    return lines.size > 0 && [offset, ...others].some((at) => lines.has(this.#file.lineAt(at)));
  }

  #find(): Set<number> {
    const file = this.#file;
    const lines = new Set<number>();
    let examined = 0;
    for (let at = MARK.findIn(file, 0); at >= 0; at = MARK.findIn(file, at + 1)) {
      const goesOn = /\w/.test(file.text(at + TEXT.length, at + TEXT.length + 1));
      if (goesOn || file.lineAt(at) === examined) continue;
      examined = file.lineAt(at);
      const before = file.text(file.lineStart(at), at);
      if (/#|\/\/|\/\*/.test(before)) lines.add(examined);
      if (/^\s*(#|\/\/|\/\*)/.test(before)) lines.add(examined + 1);
    }
    return lines;
  }
}
