import {
  attempt,
  type Diagnostic,
  diagnosticFrom,
  Failure,
  failureFrom,
  type FileLine,
  withoutRepeats,
} from "../base/diagnostic.ts";
import { MAX_FAULTS_IN_A_FILE } from "../base/limits.ts";
import { Memo } from "../base/remember.ts";
import { isUtf16, SourceFile } from "../base/source_file.ts";
import { EmbeddedFile } from "../hcl/embedded_file.ts";
import { isPlainString } from "../hcl/evaluate.ts";
import { isJson, type Parsed, parsePartly } from "../hcl/parse.ts";
import type { Attribute, Block, Body } from "../hcl/syntax.ts";
import type { Word } from "../hcl/word.ts";
import type { Files } from "./files.ts";

/** The content of one file on disk. It is parsed at most once, however many links lead to it. */
export class FileContent {
  /** The file's real path, as reports name it. */
  readonly name: string;
  /** It is outside the checkout. Its calls and constraints count, but it gives no value. */
  readonly isOutside: boolean;
  readonly #files: Pick<Files, "read">;
  readonly #realPath: string;
  #source?: SourceFile | Failure;
  #parsed?: Parsed;

  constructor(name: string, files: Pick<Files, "read">, realPath = "", isOutside = false) {
    this.name = name;
    this.isOutside = isOutside;
    this.#files = files;
    this.#realPath = realPath;
  }

  /** The content of a file that is not on disk. */
  static of(source: SourceFile): FileContent {
    const content = new FileContent(source.name, { read: () => source.bytes });
    content.#source = source;
    return content;
  }

  get source(): SourceFile | Failure {
    return this.#source ??= this.#read()!;
  }

  get parsed(): Parsed {
    const { source } = this;
    return this.#parsed ??= source instanceof Failure ? { fault: source } : parsePartly(source);
  }

  /** False only if the file surely lacks the word. Such a file is neither kept nor parsed. */
  mayHold(word: Word): boolean {
    if (this.#source) return true;
    this.#source = this.#read((bytes) => word.findIn(bytes, 0) >= 0 || isUtf16(bytes));
    return this.#source !== undefined;
  }

  #read(isWanted?: (bytes: Uint8Array) => boolean): SourceFile | Failure | undefined {
    try {
      const bytes = this.#files.read(this.#realPath, isWanted);
      return bytes && new SourceFile(this.name, bytes);
    } catch (error) {
      return failureFrom(error);
    }
  }
}

/** Something that is written in a file, at a byte offset. */
export interface Located {
  readonly file: ParsedFile;
  readonly start: number;
}

/** An attribute of a block, or an item of an object. */
export interface Argument extends Located {
  readonly attribute: Attribute;
}

const NO_DIAGNOSTICS: readonly Diagnostic[] = [];
// Terraform takes the mark in native syntax, but not in JSON. The file's pins can still be read.
const BYTE_ORDER_MARK: Diagnostic = {
  severity: "warning",
  code: "byte-order-mark",
  message: "the file begins with a byte-order mark, which Terraform rejects in JSON",
  line: 1,
  column: 1,
  fix: 'save it as "UTF-8", and not as "UTF-8 with BOM"',
};
const NO_SOURCE = new SourceFile("", new Uint8Array());

/** A file under one of its paths. Reading it never throws: faults go to `diagnostics`. */
export class ParsedFile extends Memo {
  /** Relative to the tree. For a link, the link's own path. */
  readonly path: string;
  readonly content: FileContent;
  /** The faults met so far. A block that nothing has asked for has not been checked. */
  diagnostics = NO_DIAGNOSTICS;

  constructor(path: string, content: FileContent) {
    super();
    this.path = path;
    this.content = content;
  }

  /** Empty if the file cannot be read. */
  get source(): SourceFile {
    const { source } = this.content;
    return source instanceof Failure ? NO_SOURCE : source;
  }

  /** The top level, less the blocks that cannot be scanned. */
  get body(): Body | undefined {
    const { body, fault } = this.content.parsed;
    if (fault) this.#report(fault);
    else if (this.source.start > 0 && isJson(this.source)) this.#add(BYTE_ORDER_MARK);
    return body;
  }

  /** Whether the file cannot be read, or its brackets and quotes do not balance. */
  get isDamaged(): boolean {
    return this.content.parsed.fault !== undefined;
  }

  /**
   * Reads each block of a type. A block with a fault is reported and left out. `labelCount` is
   * enforced, unless it is `"optional"`, which allows one label or none.
   */
  readBlocks<Item>(
    type: string,
    labelCount: number | "optional",
    read: (block: Block) => Item | readonly Item[] | undefined,
    body: Body | undefined = this.body,
  ): Item[] {
    const count = labelCount === "optional" ? 1 : labelCount;
    const items: Item[] = [];
    for (const block of this.#blocksIn(body, type, count)) {
      try {
        if (labelCount !== "optional" && count > 0 && block.labels.length !== count) {
          const message = `this ${type} block has the wrong number of labels`;
          throw this.source.failureAt(block.start, message);
        }
        const found = read(block);
        if (Array.isArray(found)) found.forEach((item) => items.push(item));
        else if (found !== undefined) items.push(found as Item);
      } catch (error) {
        this.#report(failureFrom(error));
      }
    }
    return items;
  }

  #blocksIn(body: Body | undefined, type: string, labelCount: number): Block[] {
    try {
      return body?.blocks(type, labelCount) ?? [];
    } catch (error) {
      return this.#report(failureFrom(error)) ?? [];
    }
  }

  /** The result of `read`, or undefined with a diagnostic if it meets a fault. */
  guard<Result>(read: () => Result): Result | undefined {
    const result = attempt(read);
    return result instanceof Failure ? this.#report(result) : result;
  }

  argument(attribute: Attribute | undefined): Argument | undefined {
    return attribute && { file: this, start: attribute.start, attribute };
  }

  /** The attributes of a body, by name. */
  argumentsIn(body: Body | undefined): Map<string, Argument> {
    const args = new Map<string, Argument>();
    for (const attribute of body?.attributes() ?? []) {
      args.set(attribute.name, this.argument(attribute)!);
    }
    return args;
  }

  #report(fault: Failure): undefined {
    this.#add(diagnosticFrom(fault));
  }

  #add(diagnostic: Diagnostic): void {
    if (this.diagnostics.length >= MAX_FAULTS_IN_A_FILE) return;
    this.diagnostics = withoutRepeats([...this.diagnostics, { ...diagnostic, file: this.path }]);
  }
}

/** Of several arguments with one name, the last counts. */
export function byName(args: readonly Argument[]): Map<string, Argument> {
  return new Map(args.map((one) => [one.attribute.name, one]));
}

export function placeOf({ file: { path, source }, start }: Located): FileLine {
  return source instanceof EmbeddedFile
    ? source.placeAt(start)
    : { file: path, line: source.lineAt(start) };
}

/** Whether no scope can change the argument's value. */
export function isLiteral({ file, attribute }: Argument): boolean {
  const { kind } = attribute.value;
  return kind === "number" || kind === "null" || isPlainString(file.source, attribute);
}

/** The diagnostic for configuration that Terraform would reject. */
export function invalid(at: Located, message: string, fix?: string): Diagnostic {
  return { severity: "error", code: "invalid-configuration", message, ...placeOf(at), fix };
}
