// A YAML file of another tool, with the place of each value.
import { remember } from "../base/remember.ts";
import type { SourceFile } from "../base/source_file.ts";
import {
  isAlias,
  isMap,
  isScalar,
  isSeq,
  type ParsedNode,
  type ParsedScalar,
  parseYaml,
} from "../base/yaml.ts";

export const YAML_FILE = /\.ya?ml$/i;

export type YamlNode = ParsedNode | null | undefined;

/** A scalar's text, and the offset at which the file spells it. */
export interface YamlText {
  readonly text: string;
  readonly start: number;
  /** The file has exactly `text` at `start`: there is no escape in it, and no folded line. */
  readonly isVerbatim: boolean;
  /** It has no quotes. */
  readonly isPlain: boolean;
}

// Each marker asks for its file. Without this, a file with 200 takes 12 times as long.
const parsed = new WeakMap<SourceFile, YamlFile>();

export function yamlOf(source: SourceFile): YamlFile {
  return remember(parsed, source, () => new YamlFile(source));
}

export class YamlFile {
  readonly documents: YamlNode[] = [];
  /** Every node but the keys, each once. */
  readonly nodes: ParsedNode[] = [];
  /** Set if the file is not YAML, as a template may not be. It then has no nodes. */
  readonly faultAt?: number;
  readonly #text: string;
  readonly #targets = new Map<ParsedNode, YamlNode>();
  readonly #members = new Map<ParsedNode, Map<string, YamlNode>>();

  constructor(source: SourceFile) {
    // Offsets have to be those of the bytes. The spaces of a byte-order mark would be an indent.
    const text = source.byteText().replace(/[\x7f-\xff]/g, "?");
    this.#text = "\n".repeat(source.start) + text.slice(source.start);
    const documents = parseYaml(this.#text);
    if ("tooDeepAt" in documents) {
      this.faultAt = documents.tooDeepAt;
      return;
    }
    this.faultAt = documents.flatMap(({ errors }) => errors)[0]?.pos[0];
    for (const { contents } of this.faultAt === undefined ? documents : []) {
      this.documents.push(contents);
      this.#index(contents, new Map());
    }
  }

  /** The value at a path of keys, through aliases and merge keys. */
  get(node: YamlNode, ...keys: string[]): YamlNode {
    return keys.reduce((at, key) => this.members(at).get(key), node);
  }

  members(written: YamlNode): ReadonlyMap<string, YamlNode> {
    const node = this.#resolve(written);
    if (!node || !isMap(node)) return new Map();
    const isNew = !this.#members.has(node);
    // It is stored before it is filled, as a mapping may merge itself.
    const members = remember(this.#members, node, () => new Map<string, YamlNode>());
    for (const { key, value } of isNew ? node.items : []) {
      const name = this.text(key)?.text;
      if (name !== undefined && name !== "<<") members.set(name, value);
      for (const merged of name === "<<" ? [value, ...this.items(value)] : []) {
        for (const [other, one] of this.members(merged)) {
          if (!members.has(other)) members.set(other, one);
        }
      }
    }
    return members;
  }

  items(written: YamlNode): readonly YamlNode[] {
    const node = this.#resolve(written);
    return node && isSeq(node) ? node.items as ParsedNode[] : [];
  }

  text(written: YamlNode): YamlText | undefined {
    const node = this.#resolve(written);
    if (!node || !isScalar(node)) return undefined;
    const { source: text, type, range } = node as ParsedScalar;
    const isPlain = type === "PLAIN";
    const start = range[0] + (isPlain ? 0 : 1);
    return { text, start, isPlain, isVerbatim: this.#text.startsWith(text, start) };
  }

  #resolve(node: YamlNode): YamlNode {
    return node && isAlias(node) ? this.#targets.get(node) : node;
  }

  #index(node: YamlNode, anchors: Map<string, ParsedNode>): void {
    if (!node) return;
    if (isAlias(node)) return void this.#targets.set(node, anchors.get(node.source));
    if (node.anchor) anchors.set(node.anchor, node);
    this.nodes.push(node);
    if (isMap(node)) { for (const { value } of node.items) this.#index(value, anchors); }
    for (const item of this.items(node)) this.#index(item, anchors);
  }
}
