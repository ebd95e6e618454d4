// A decoded string keeps the place where it is written, so that a version in JSON or YAML is edited.
import { attempt, Failure } from "../../base/diagnostic.ts";
import { TOO_DEEP } from "../../base/limits.ts";
import { remember } from "../../base/remember.ts";
import {
  isAlias,
  isMap,
  isScalar,
  isSeq,
  type ParsedNode,
  type ParsedScalar,
  parseYaml,
} from "../../base/yaml.ts";
import { bareLiteral, EmbeddedFile, parseNumber } from "../../hcl/embedded_file.ts";
import { EMPTY_SCOPE, evaluateTerm, jsonTerm } from "../../hcl/evaluate.ts";
import { readJsonValue } from "../../hcl/json_body.ts";
import { type HclFunction, type Site, withLimits } from "../../hcl/site.ts";
import {
  asText,
  is,
  joinPieces,
  lazyObject,
  type Piece,
  sliceText,
  sortedEntries,
  type Text,
  textValue,
  tupleValue,
  Unknown,
  type Value,
} from "../../hcl/value.ts";
import { withArity } from "./string_functions.ts";

export const ENCODING_FUNCTIONS: Readonly<Record<string, HclFunction>> = {
  jsondecode: withArity(1, ([text], site) => decoded(text, site, decodeJson)),
  yamldecode: withArity(1, ([text], site) => decoded(text, site, decodeYaml)),
  jsonencode: withArity(1, ([value], site) => encodeJson(value!, site)),
};

// Many units may decode one file. Without this, 400 that share a large one take 7 times as long.
const decodings = new WeakMap<Text, Map<unknown, Value>>();
/** The value that `jsonencode` made each text from. */
const encodings = new WeakMap<Text, Value>();

/** JSON text that `jsondecode` turns back into the very same value, with its literals. */
export function encodeJson(value: Value, site: Site): Value {
  const text = jsonOf(value, site);
  const own = is(text, "text") ? { ...text } : joinPieces([{
    text: "${…}",
    unknown: (text as Unknown).derived(() => ({ operation: "jsonencode", inputs: [value] }), false)
      .withFormula(() => ({ operation: "jsonencode()", operands: [value] }), { isFilled: true }),
  }]);
  if (!is(value, "unknown") && !(is(value, "tuple") && value.isSet)) encodings.set(own, value);
  return own;
}

function jsonOf(value: Value, site: Site): Value {
  const quoted = (text: string) =>
    JSON.stringify(text).replace(
      /[<>&\u2028\u2029]/g,
      (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, "0")}`,
    );
  const inner = (item: Value) => site.requireText(jsonOf(item, site)).pieces;
  const listed = (open: string, items: (readonly Piece[])[], close: string) =>
    site.join([
      { text: open },
      ...items.flatMap((item, at) => [{ text: at > 0 ? "," : "" }, ...item]),
      { text: close },
    ]);
  return withLimits(site, () => {
    if (is(value, "tuple")) return listed("[", value.items.map(inner), "]");
    if (is(value, "object")) {
      return listed(
        "{",
        sortedEntries(value).map(([key, item]) => [{ text: `${quoted(key)}:` }, ...inner(item)]),
        "}",
      );
    }
    if (is(value, "unknown")) return value;
    if (!is(value, "text")) return textValue(value === null ? "null" : site.requireString(value));
    // A piece that needs no escape keeps its literal, for a generated `.tf.json` file.
    return listed('"', [value.pieces.map((piece) => {
      const text = quoted(piece.text).slice(1, -1);
      const { unknown } = piece;
      if (!unknown) return text === piece.text ? piece : { text };
      const escaped = unknown.withFormula(() => ({ operation: "escape", operands: [unknown] }));
      return { ...piece, unknown: escaped };
    })], '"');
  });
}

function decoded(
  value: Value | undefined,
  site: Site,
  decode: (text: Text, site: Site) => Value,
): Value {
  const original = is(value, "text") && decode === decodeJson ? encodings.get(value) : undefined;
  if (original !== undefined) return original;
  site.requireString(value);
  const text = asText(value)!;
  return remember(remember(decodings, text, () => new Map()), decode, () => decode(text, site));
}

/** Names the place where the character at `offset` is written, which is often in another file. */
function undecodable(
  format: string,
  cause: string,
  text: Text,
  offset: number,
  site: Site,
): Unknown {
  const at = Math.max(0, Math.min(offset, text.text.length - 1));
  const { literal } = sliceText(text, at, at + 1).pieces[0] ?? text.pieces[0] ?? {};
  const { reason, place } = site.unknown(`is given text that is not ${format}: ${cause}`);
  return new Unknown(reason, literal?.file.placeAt(literal.start) ?? place);
}

function decodeJson(text: Text, site: Site): Value {
  const file = new EmbeddedFile("decoded.json", text, site.place);
  if (file.start > 0) return undecodable("JSON", "it begins with a byte-order mark", text, 0, site);
  const json = attempt(() => readJsonValue(file));
  if (json instanceof Failure) {
    const { line = 1, column = 1 } = json.place;
    const lineStart = text.text.split("\n", line - 1).reduce((at, one) => at + one.length + 1, 0);
    return undecodable("JSON", json.message, text, lineStart + column - 1, site);
  }
  return evaluateTerm(file, jsonTerm(file, json, false), EMPTY_SCOPE);
}

/** A parsed document. Units whose texts are equal share it, though each has literals of its own. */
interface YamlDocument {
  readonly top: ParsedNode;
  /** The node that each alias stands for. */
  readonly anchored: ReadonlyMap<ParsedNode, ParsedNode | undefined>;
  readonly items: Map<ParsedNode, ReadonlyMap<string, ParsedNode | null>>;
}

const NO_TEXT = textValue("");
const MAX_DOCUMENTS = 16;
// Units may also build equal texts. Without this, 400 that do take 20 times as long.
const recentDocuments = new Map<string, YamlDocument | { cause: string; at: number }>();

function yamlDocument(text: string): YamlDocument | { cause: string; at: number } {
  const documents = parseYaml(text);
  if ("tooDeepAt" in documents) return { cause: TOO_DEEP, at: documents.tooDeepAt };
  const [document, second] = documents;
  const [error] = document?.errors ?? [];
  // After a colon, the library quotes the text, which may be a secret.
  if (error) return { cause: error.message.split(": ")[0]!, at: error.pos[0] };
  if (second) return { cause: "it has a second document", at: second.range[0] };
  if (!document?.contents) return { cause: "it is empty", at: 0 };
  const anchors = new Map<string, ParsedNode>();
  const anchored = new Map<ParsedNode, ParsedNode | undefined>();
  const visit = (node: ParsedNode | null): void => {
    if (isAlias(node)) return void anchored.set(node, anchors.get(node.source));
    if (isMap(node)) node.items.forEach(({ key, value }) => [key, value].forEach(visit));
    if (isSeq(node)) node.items.forEach((item) => visit(item as ParsedNode));
    if (node?.anchor) anchors.set(node.anchor, node);
  };
  visit(document.contents);
  return { top: document.contents, anchored, items: new Map() };
}

/** The values of a map are read on demand, since a unit often needs one of thousands. */
function decodeYaml(text: Text, site: Site): Value {
  const document = remember(recentDocuments, text.text, () => yamlDocument(text.text));
  if (recentDocuments.size > MAX_DOCUMENTS) {
    recentDocuments.delete(recentDocuments.keys().next().value!);
  }
  if ("cause" in document) return undecodable("YAML", document.cause, text, document.at, site);
  const target = (node: ParsedNode | null): ParsedNode | null => {
    const found = isAlias(node) ? document.anchored.get(node) : node;
    if (found === undefined) throw site.unknown("has an alias with no anchor");
    if (found?.tag) throw site.unknown("does not read YAML tags");
    return found;
  };
  const values = new Map<ParsedNode, Value>();
  const read = (written: ParsedNode | null): Value =>
    withLimits(site, () => {
      const node = target(written);
      return node && remember(values, node, () => readNode(node));
    });
  const readNode = (node: ParsedNode): Value => {
    if (isSeq(node)) return tupleValue(node.items.map((item) => read(item as ParsedNode)));
    if (!isMap(node)) return isScalar(node) ? yamlScalar(node, text, site) : null;
    const pairs = () =>
      node.items.flatMap(({ key, value }): [string, ParsedNode | null][] => {
        // A key needs no literal, and finding one takes long in text that is not ASCII.
        const named = target(key);
        const name = site.requireString(
          isScalar(named) ? yamlScalar(named, NO_TEXT, site) : read(named),
        );
        if (name !== "<<") return [[name, value]];
        site.requireObject(read(value));
        const merged = document.items.get(target(value)!)!;
        site.spend(merged.size);
        return [...merged];
      });
    return lazyObject(remember(document.items, node, () => new Map(pairs())), read);
  };
  return read(document.top);
}

function yamlScalar(node: ParsedScalar, whole: Text, site: Site): Value {
  const { source, range: [start, end] } = node;
  const isPlain = node.type === "PLAIN";
  const written = isPlain ? sliceText(whole, start, end) : sliceText(whole, start + 1, end - 1);
  const text = written.text === source ? written : textValue(source);
  if (!isPlain) return text;
  if (/^(|~|null|Null|NULL)$/.test(source)) return null;
  if (/^(y|Y|yes|Yes|YES|true|True|TRUE|on|On|ON)$/.test(source)) return true;
  if (/^(n|N|no|No|NO|false|False|FALSE|off|Off|OFF)$/.test(source)) return false;
  if (/^-?(0|[1-9]\d*)(\.\d+)?$/.test(source)) {
    return parseNumber(text) ?? site.unknown("meets a long number");
  }
  // Other spellings of numbers, and dates, are converted in ways that are not followed here.
  if (
    /^[-+]?(\.(inf|nan)|0[xob][\w]*|[\d_]*(\.[\d_]*)?(e[-+]?\d+)?)$|^\d{4}-\d\d?-\d/i.test(source)
  ) {
    return site.unknown("meets a number or date that is not in quotes");
  }
  return textValue(source, bareLiteral(text));
}
