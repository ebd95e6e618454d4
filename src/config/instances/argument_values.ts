// The arguments and nested blocks of a resource, as one object.
import { type Bound, termOf } from "../../hcl/evaluate.ts";
import { pathOf, referenceText } from "../../hcl/references.ts";
import { CONVERT } from "../../hcl/types.ts";
import {
  asText,
  ignoringType,
  is,
  itemsOf,
  numberValue,
  type ObjectValue,
  objectValue,
  sortedEntries,
  textValue,
  tupleValue,
  Unknown,
  type Value,
} from "../../hcl/value.ts";
import { type BlockBody, nameOfNested, nestedBlocks } from "../block_body.ts";
import { type Argument, placeOf } from "../parsed_file.ts";

export interface BodyReader {
  evaluate(argument: Argument, bound: Bound | undefined, isConditional: boolean): Value;
  /** Called for each block that a `dynamic` block makes. False once there are too many. */
  hasRoomForBlock(): boolean;
  /** Says that Terraform rejects the `for_each` of a `dynamic` block. */
  reportInvalid(argument: Argument, isConditional: boolean): void;
  /** The built-in provider takes values of any type as they are. */
  readonly keepsTypes: boolean;
}

const RESOURCE_META_ARGUMENTS = new Set(
  "count for_each provider depends_on lifecycle provisioner connection".split(" "),
);
const PROVIDER_META_ARGUMENTS = new Set(["alias", "version"]);

/** The operation of the blocks that a `dynamic` block makes from an unknown value. */
export const DYNAMIC_BLOCKS = "dynamic";

/** Evaluates a block's arguments and nested blocks. A null is left out: it means "not set". */
export function argumentValues(
  block: BlockBody,
  bound: Bound | undefined,
  reader: BodyReader,
): ObjectValue {
  const skipped = block.type === "provider" ? PROVIDER_META_ARGUMENTS : RESOURCE_META_ARGUMENTS;
  return bodyValue(block, { bound, reader, unknownLoops: 0 }, skipped);
}

interface Context {
  readonly bound?: Bound;
  readonly reader: BodyReader;
  /** How many `dynamic` blocks with an unknown `for_each` lie around the body. */
  readonly unknownLoops: number;
}

function bodyValue(block: BlockBody, context: Context, skipped?: ReadonlySet<string>): ObjectValue {
  const { bound, reader, unknownLoops } = context;
  const entries = new Map<string, Value>();
  for (const [name, argument] of block.args) {
    const value = skipped?.has(name) ? null : reader.evaluate(argument, bound, unknownLoops > 0);
    if (value !== null) entries.set(name, reader.keepsTypes ? value : asProviderTakes(value));
  }
  for (
    const [name, same] of block.blocks.length > 0 ? Map.groupBy(block.blocks, nameOfNested) : []
  ) {
    const items = skipped?.has(name)
      ? []
      : same.flatMap((one) =>
        one.type === "dynamic" ? dynamic(one, context) : bodyValue(one, context)
      );
    if (items.length > 0) entries.set(name, tupleValue(items));
  }
  return { type: "object", entries };
}

function dynamic(block: BlockBody, context: Context): Value[] {
  const { reader, unknownLoops } = context;
  const [forEach, iterator] = [block.args.get("for_each"), block.args.get("iterator")];
  const [content] = nestedBlocks(block, "content");
  if (!forEach || !content) return [new Unknown("a dynamic block is incomplete", placeOf(block))];
  const name = iterator
    ? referenceText(iterator.file.source, iterator.attribute.value)
    : nameOfNested(block);
  const round = (key: Value, value: Value, loops = unknownLoops) => {
    const bound = {
      name,
      value: objectValue([["key", key], ["value", value]]),
      outer: context.bound,
    };
    return bodyValue(content, { bound, reader, unknownLoops: loops });
  };
  const of = reader.evaluate(forEach, context.bound, unknownLoops > 0);
  if (is(of, "unknown")) {
    const only = of.facts?.members?.length === 1 ? of.facts.members[0] : undefined;
    if (only !== undefined) return [round(only, only)];
    const [key, value] = ["key", "value"].map((role) =>
      of.withFormula(() => ({ operation: `dynamic ${role} ${unknownLoops}`, operands: [] }))
        .settled()
    );
    const operands = [of, round(key!, value!, unknownLoops + 1)];
    return [of.withFormula(() => ({ operation: DYNAMIC_BLOCKS, operands })).settled()];
  }
  if (!is(of, "object") && !is(of, "tuple")) {
    reader.reportInvalid(forEach, unknownLoops > 0);
    return [];
  }
  const pairs = is(of, "object")
    ? sortedEntries(of).map(([key, value]) => [textValue(key), value] as const)
    : of.items.map((value, at) => [of.isSet ? value : numberValue(at), value] as const);
  return pairs.flatMap(([key, value]) => reader.hasRoomForBlock() ? round(key, value) : []);
}

/**
 * Turns numbers and bools into strings, since to a provider `5` and `"5"` mean the same. A nested
 * collection stays as it is: its argument may take any type, and then the two differ.
 */
function asProviderTakes(value: Value): Value {
  if (!is(value, "tuple") && !is(value, "object")) return asString(value);
  const items = itemsOf(value);
  if (items.some((one) => is(one, "tuple") || is(one, "object"))) return value;
  return is(value, "tuple")
    ? tupleValue(items.map(asString))
    : objectValue(sortedEntries(value).map(([key, item]) => [key, asString(item)]));
}

const PLAIN_TYPE = /^(string|number|bool|(list|map)\((string|number|bool)\))$/;

function asString(given: Value): Value {
  let value = ignoringType(given);
  if (is(value, "text") && value.pieces.length === 1) value = value.pieces[0]!.unknown ?? value;
  while (is(value, "unknown") && PLAIN_TYPE.test(value.facts?.type ?? "")) {
    const { operation, operands: [inner] } = value.formula!;
    if (operation !== CONVERT) break;
    value = inner!;
  }
  return asText(value) ?? value;
}

/** The paths of `ignore_changes`. An empty one stands for `all`. */
export function ignoredPaths(block: BlockBody): (readonly string[])[] {
  const argument = nestedBlocks(block, "lifecycle")[0]?.args.get("ignore_changes");
  if (!argument) return [];
  const { file: { source }, attribute } = argument;
  if (referenceText(source, attribute.value) === "all") return [[]];
  const term = termOf(source, attribute);
  return (term.kind === "tuple" ? term.items : []).map((one) =>
    pathOf(one) ?? referenceText(source, one).split(/[.[\]"\\]+/).filter(Boolean)
  ).filter(({ length }) => length > 0);
}
