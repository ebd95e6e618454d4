import type { Failure } from "../../base/diagnostic.ts";
import type { SourceFile } from "../../base/source_file.ts";
import { OPEN_BRACE } from "../../hcl/bytes.ts";
import { readJsonValue } from "../../hcl/json_body.ts";
import { NativeBody } from "../../hcl/native_body.ts";
import { unescape } from "../../hcl/string_literal.ts";
import type { Attribute, Body, Expression } from "../../hcl/syntax.ts";

type Content = Expression | { readonly kind: "block"; labels: readonly string[]; body: Body };

/**
 * A name and what stands under it. HCL 1 makes no difference between `a "b" { }`,
 * `a { b { } }`, `a = { b = { } }` and the same in JSON, and neither does this.
 * No fault quotes a value, since it may be a token.
 */
export class Setting {
  readonly name: string;
  readonly #file: SourceFile;
  readonly #start: number;
  readonly #content: Content;

  private constructor(file: SourceFile, at: { name: string; start: number }, content: Content) {
    this.name = at.name;
    this.#file = file;
    this.#start = at.start;
    this.#content = content;
  }

  /** A whole file. Its first character, and not its name, says whether it is JSON. */
  static ofFile(file: SourceFile): Setting {
    file.requireUtf8();
    const { start, bytes } = file;
    const isJson = bytes.subarray(start).find((byte) => byte > 32) === OPEN_BRACE;
    const top = { name: "the file", start };
    if (isJson) return new Setting(file, top, readJsonValue(file));
    const body = new NativeBody(file, { start, end: bytes.length }, "hcl1");
    return new Setting(file, top, { kind: "block", labels: [], body });
  }

  /** `file:line`. */
  get place(): string {
    return `${this.#file.name}:${this.#file.lineAt(this.#start)}`;
  }

  /** What is inside, in the order of the file. `shape` says what was expected, if not a block. */
  children(shape = `${this.name} must be a block`): Setting[] {
    const content = this.#content;
    if (content.kind === "null") return [];
    if (content.kind === "block") {
      const [name, ...labels] = content.labels;
      if (name === undefined) return this.#settingsIn(content.body);
      return [new Setting(this.#file, { name, start: this.#start }, { ...content, labels })];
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

  get isText(): boolean {
    return this.#textOf(this.#content) !== undefined;
  }

  text(): string {
    const text = this.#textOf(this.#content);
    if (text === undefined) throw this.fault(`${this.name} must be a string in quotes`);
    return text;
  }

  boolean(): boolean {
    const content = this.#content;
    if (content.kind === "bool") return content.value;
    const word = this.#textOf(content);
    if (word === "true" || word === "false") return word === "true";
    throw this.fault(`${this.name} must be true or false`);
  }

  texts(): string[] {
    const content = this.#content;
    const texts = content.kind === "tuple" && content.items.map((item) => this.#textOf(item));
    if (texts && texts.every((text) => text !== undefined)) return texts;
    throw this.fault(`${this.name} must be a list of strings`);
  }

  fault(cause: string): Failure {
    return this.#file.failureAt(this.#start, cause);
  }

  #of(attribute: Attribute): Setting {
    return new Setting(this.#file, attribute, attribute.value);
  }

  #settingsIn(body: Body): Setting[] {
    const attributes = body.attributes().map((attribute) => this.#of(attribute));
    const blocks = [...new Set(body.names().map(({ name }) => name))].flatMap((name) =>
      body.blocks(name, 0).map(({ start, labels, body }) =>
        new Setting(this.#file, { name, start }, { kind: "block", labels, body })
      )
    );
    return [...attributes, ...blocks].sort((a, b) => a.#start - b.#start);
  }

  #textOf(content: Content): string | undefined {
    if (content.kind === "string") return content.value;
    // HCL 1 leaves `${...}` as it stands.
    if (content.kind !== "template") return undefined;
    return unescape(this.#file.text(content.start + 1, content.end - 1));
  }
}
