// A decoded string keeps the place where it is written, so that a version in JSON or YAML is edited.
import { attempt, Failure } from "../../base/diagnostic.ts";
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
  objectValue,
  type Piece,
  sliceText,
  sortedEntries,
  type Text,
  textValue,
  tupleValue,
  type Unknown,
  type Value,
} from "../../hcl/value.ts";
import { withArity } from "./string_functions.ts";

export const ENCODING_FUNCTIONS: Readonly<Record<string, HclFunction>> = {
  jsondecode: withArity(1, ([text], site) => decoded(text, site, decodeJson)),
  yamldecode: withArity(1, ([text], site) => decoded(text, site, decodeYaml)),
  jsonencode: withArity(1, ([value], site) => encodeJson(value!, site)),
};

// Thousands of units may decode one file.
const decodings = new WeakMap<Text, Map<unknown, Value>>();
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
  if (!decodings.has(text)) decodings.set(text, new Map());
  return remember(decodings.get(text)!, decode, () => decode(text, site));
}

function decodeJson(text: Text, site: Site): Value {
  const file = new EmbeddedFile("decoded.json", text, site.place);
  const json = file.start > 0 ? undefined : attempt(() => readJsonValue(file));
  if (!json || json instanceof Failure) return site.unknown("is given text that is not JSON");
  return evaluateTerm(file, jsonTerm(file, json, false), EMPTY_SCOPE);
}

function decodeYaml(text: Text, site: Site): Value {
  const documents = parseYaml(text.text);
  const [document, second] = "tooDeepAt" in documents ? [] : documents;
  if (!document?.contents || second || document.errors.length > 0) {
    return site.unknown("is given text that is not one YAML document");
  }
  const anchors = new Map<string, Value>();
  const read = (node: ParsedNode | null): Value =>
    withLimits(site, () => {
      if (node === null) return null;
      if (isAlias(node)) {
        return anchors.has(node.source)
          ? anchors.get(node.source)!
          : site.unknown("has an alias with no anchor");
      }
      const value = node.tag ? site.unknown("does not read YAML tags") : readNode(node);
      if (node.anchor) anchors.set(node.anchor, value);
      return value;
    });
  const readNode = (node: ParsedNode): Value => {
    if (isSeq(node)) return tupleValue(node.items.map((item) => read(item as ParsedNode)));
    if (!isMap(node)) return isScalar(node) ? yamlScalar(node, text, site) : null;
    return objectValue(node.items.flatMap(({ key, value }): [string, Value][] => {
      const name = site.requireString(read(key));
      return name === "<<" ? sortedEntries(site.requireObject(read(value))) : [[name, read(value)]];
    }));
  };
  return read(document.contents);
}

function yamlScalar(
  node: ParsedScalar,
  whole: Text,
  site: Site,
): Value {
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
    /^[-+]?(\.(inf|nan)|0[xob][\w]*|[\d_]*\.?[\d_]*(e[-+]?\d+)?)$|^\d{4}-\d\d?-\d/i.test(source)
  ) {
    return site.unknown("meets a number or date that is not in quotes");
  }
  return textValue(source, bareLiteral(text));
}
