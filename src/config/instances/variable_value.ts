// The value that a variable of a module instance gets.
import { attempt, Failure } from "../../base/diagnostic.ts";
import { remember } from "../../base/remember.ts";
import { EmbeddedFile } from "../../hcl/embedded_file.ts";
import { EMPTY_SCOPE, evaluateTerm } from "../../hcl/evaluate.ts";
import { parseExpression } from "../../hcl/expression_parser.ts";
import { valueMismatch } from "../../hcl/mismatch.ts";
import { type Scope, Site, withLimits } from "../../hcl/site.ts";
import { convert, orDefault, readType, type Type } from "../../hcl/types.ts";
import { asText, is, knownText, textValue, Unknown, type Value } from "../../hcl/value.ts";
import { type BlockBody, constantText } from "../block_body.ts";
import { encodeJson } from "../functions/encoding_functions.ts";
import { placeOf } from "../parsed_file.ts";
import { constantValue } from "../scope.ts";

export interface Input {
  readonly value: Value;
  /** It reaches Terraform as the text of an environment variable. */
  readonly isText?: boolean;
}

export interface Inputs {
  input(name: string): Input | undefined;
  /** Set if any variable may be set in a way that is not known. */
  readonly otherInputs?: Unknown;
}

export interface DeclaredVariable {
  /** Undefined if it has no `type`. */
  readonly type?: Type;
  /** Undefined if it is required. */
  readonly default?: Value;
  readonly isNullable: boolean;
}

// Reading types and defaults again for each call would add about 2% to a run with large modules.
const declared = new WeakMap<BlockBody, DeclaredVariable>();

export function declaredVariable(block: BlockBody): DeclaredVariable {
  return remember(declared, block, () => {
    const [type, fallback] = [block.args.get("type"), block.args.get("default")];
    return {
      type: type && readType(type.file.source, type.attribute),
      default: fallback && fallback.file.guard(() => constantValue(fallback)),
      isNullable: constantText(block, "nullable") !== "false",
    };
  });
}

/**
 * The given value or the default, converted to the variable's type. `reportInvalid` is called if it
 * does not fit. The outermost call passes none, since its arguments get findings of their own.
 */
export function variableValue(
  block: BlockBody,
  scope: Scope,
  inputs: Inputs,
  reportInvalid?: (fault: Unknown) => void,
): Value {
  const { file, start, labels } = block;
  const name = labels[0]!;
  const { type, default: fallback, isNullable } = declaredVariable(block);
  const { otherInputs } = inputs;
  const given = inputs.input(name);
  const site = new Site(file.source, { kind: "name", name, start, end: start }, scope);
  const converted = (value: Value) => {
    const result = type ? convert(value, type, site) : value;
    return is(result, "unknown") ? result.settled() : result;
  };
  if (!given && !otherInputs && fallback !== undefined) return converted(fallback);
  let value = given?.isText ? fromText(given.value, type, site) : given?.value;
  if (value === undefined) {
    const operands = [textValue(name), ...otherInputs ? [otherInputs, fallback ?? null] : []];
    value = new Unknown(`var.${name} is set outside the tree`, placeOf(block))
      .withFormula(() => ({ operation: "input", operands }));
  } else if (!isNullable) value = orDefault(value, fallback ?? null);
  const mismatch = reportInvalid && type && valueMismatch(value, type);
  if (mismatch || value === null && !isNullable) {
    const reason = `var.${name}${mismatch ? `${mismatch.path} ${mismatch.predicate}` : " is null"}`;
    reportInvalid?.(new Unknown(reason, placeOf(block)));
  }
  return converted(value);
}

/** Reads a `TF_VAR_` value: as text for a primitive type or no type, and as HCL for the others. */
function fromText(value: Value, type: Type | undefined, site: Site): Value {
  if (!type || ["string", "number", "bool"].includes(type.kind)) {
    if (is(value, "unknown")) {
      return type ? value : value.withFormula(() => ({ operation: "text", operands: [value] }));
    }
    return asText(value) ?? withLimits(site, () => encodeJson(value, site));
  }
  const text = is(value, "text") ? knownText(value) : undefined;
  if (text === undefined) return value;
  const file = new EmbeddedFile("variable", textValue(text), site.place);
  const term = attempt(() => parseExpression(file, { start: 0, end: file.bytes.length }));
  const parsed = term instanceof Failure ? undefined : evaluateTerm(file, term, EMPTY_SCOPE);
  return parsed === undefined || is(parsed, "unknown") ? value : parsed;
}
