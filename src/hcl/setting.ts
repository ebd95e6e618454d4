// Files in HCL 1, such as Terraform's CLI configuration and the file of terraform-bundle.
import { fromByteString } from "../base/bytes.ts";
import type { Code } from "../base/codes.ts";
import { Failure, type FileLine } from "../base/diagnostic.ts";
import { SourceFile } from "../base/source_file.ts";
import { readJsonValue } from "./json_body.ts";
import { NativeBody } from "./native_body.ts";
import { unescape } from "./string_literal.ts";
import type { Attribute, Body, Expression } from "./syntax.ts";

type Content = Expression | { readonly kind: "block"; labels: readonly string[]; body: Body };

interface Origin {
  readonly file: SourceFile;
  /** The code of the faults that `Setting.fault` makes. */
  readonly code: Code;
}

const STRING_OR_TRAILING_COMMA = /"[^"\\]*(?:\\.[^"\\]*)*"|,(?=\s*[}\]])/g;
const COMMENTS_BEFORE_JSON = /^(?:\s*(?:#|\/\/).*\r?\n)+\s*\{/;
const VALID_ESCAPE = /\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})/g;

/**
 * A name and what stands under it. HCL 1 makes no difference between `a "b" { }`,
 * `a { b { } }`, `a = { b = { } }` and the same in JSON, and neither does this.
 * No fault quotes a value, since it may be a token.
 */
export class Setting {
  readonly name: string;
  readonly #origin: Origin;
  readonly #start: number;
  readonly #content: Content;

  private constructor(origin: Origin, at: { name: string; start: number }, content: Content) {
    this.name = at.name;
    this.#origin = origin;
    this.#start = at.start;
    this.#content = content;
  }

  /** A whole file. Its first character, and not its name, says whether it is JSON. */
  static ofFile(file: SourceFile, code: Code): Setting {
    return new Setting({ file, code }, { name: "the file", start: file.start }, contentOf(file));
  }

  get place(): FileLine {
    return this.#origin.file.placeAt(this.#start);
  }

  get isBlock(): boolean {
    return this.#content.kind === "block" || this.#content.kind === "object";
  }

  get isText(): boolean {
    return this.#content.kind === "string" || this.#content.kind === "template";
  }

  /** What is inside, in the order of the file. `shape` says what was expected, if not a block. */
  children(shape = `${this.name} must be a block`): Setting[] {
    const content = this.#content;
    if (content.kind === "null") return [];
    if (content.kind === "block") {
      const [name, ...labels] = content.labels;
      if (name === undefined) return this.#settingsIn(content.body);
      return [new Setting(this.#origin, { name, start: this.#start }, { ...content, labels })];
    }
    return (content.kind === "tuple" ? content.items : [content]).flatMap((item) => {
      if (item.kind !== "object") throw this.fault(shape);
      return item.items.map((attribute) => this.#of(attribute));
    });
  }

  /** The last child of that name. */
  child(name: string): Setting | undefined {
    return this.children().findLast((child) => child.name === name);
  }

  /** The items of a list. Undefined for another kind of value; a malformed one is a fault. */
  items(): Setting[] | undefined {
    const content = this.#content;
    if (content.kind === "other") {
      const fix = "check its quotes and commas, and put # before a comment";
      throw content.fault ?? this.fault(`the value of ${this.name} cannot be read`, fix);
    }
    if (content.kind !== "tuple") return undefined;
    const name = `an item of ${this.name}`;
    return content.items.map((item) => new Setting(this.#origin, { ...item, name }, item));
  }

  text(): string {
    const content = this.#content;
    if (content.kind !== "string" && content.kind !== "template") {
      throw this.fault(`${this.name} must be a string in quotes`);
    }
    const written = this.#origin.file.text(content.start + 1, content.end - 1);
    if (written.includes("\ufffd")) {
      throw this.fault(`${this.name} has a byte that is not UTF-8`, "save the file as UTF-8");
    }
    if (written.replace(VALID_ESCAPE, "").includes("\\")) {
      const fix = "in a Windows path, write / or \\\\ for each \\";
      throw this.fault(`${this.name} has an invalid escape sequence`, fix);
    }
    // HCL 1 leaves `${...}` as it stands.
    return content.kind === "string" ? content.value : unescape(written);
  }

  texts(): string[] {
    const items = this.items();
    if (items) return items.map((item) => item.text());
    throw this.fault(`${this.name} must be a list of strings`);
  }

  boolean(): boolean {
    if (this.#content.kind === "bool") return this.#content.value;
    const word = this.isText && this.text();
    if (word === "true" || word === "false") return word === "true";
    throw this.fault(`${this.name} must be true or false`);
  }

  fault(cause: string, fix?: string): Failure {
    const { file, code } = this.#origin;
    return new Failure(code, cause, { ...file.failureAt(this.#start, cause).place, fix });
  }

  #of(attribute: Attribute): Setting {
    return new Setting(this.#origin, attribute, attribute.value);
  }

  #settingsIn(body: Body): Setting[] {
    const attributes = body.attributes().map((attribute) => this.#of(attribute));
    const blocks = [...new Set(body.names().map(({ name }) => name))].flatMap((name) =>
      body.blocks(name, 0).map(({ start, labels, body }) =>
        new Setting(this.#origin, { name, start }, { kind: "block", labels, body })
      )
    );
    return [...attributes, ...blocks].sort((a, b) => a.#start - b.#start);
  }
}

function contentOf(file: SourceFile): Content {
  file.requireUtf8();
  const text = file.byteText();
  if (/^\s*\{/.test(text)) {
    // HCL 1 allows trailing commas in JSON. A space in the place of each keeps the offsets.
    const strict = text.replace(STRING_OR_TRAILING_COMMA, (found) => found === "," ? " " : found);
    return readJsonValue(new SourceFile(file.name, fromByteString(strict)));
  }
  if (COMMENTS_BEFORE_JSON.test(text)) {
    throw file.failureAt(text.search(/\S/), "JSON cannot have comments");
  }
  // Otherwise a comment would run on through all those lines, and hide their settings.
  const bareReturn = text.search(/\r[^\r\n]/);
  if (bareReturn >= 0) {
    throw file.failureAt(bareReturn, "lines end with CR alone, where Terraform needs LF or CRLF");
  }
  const body = new NativeBody(file, { start: file.start, end: file.bytes.length }, "hcl1");
  return { kind: "block", labels: [], body };
}
