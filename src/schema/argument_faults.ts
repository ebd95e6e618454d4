// Checks the arguments and nested blocks of one block against its schema.
import { attempt, Failure } from "../base/diagnostic.ts";
import { ModuleScope } from "../config/module_scope.ts";
import type { Argument, Located } from "../config/parsed_file.ts";
import { isJson } from "../hcl/parse.ts";
import { is, knownText, type Value } from "../hcl/value.ts";
import { MAX_PARTS, partsOf, valueMismatch } from "../hcl/mismatch.ts";
import { advice, type Fault } from "./fault.ts";
import type { Field } from "./field.ts";
import { argumentIn, type Layer, type SchemaBlock, typeLabel } from "./provider_blocks.ts";
import { successorAmong } from "./successor.ts";
import { hasNestedType } from "./type_change.ts";

/** A fault, or a test for faults that depend on values, and so on the module's caller. */
export type Check = Fault | ((scope: ModuleScope) => Fault[]);

/** A nested block. A `dynamic` one stands for any number, and its body is that of its `content`. */
interface Nested extends Located {
  readonly layer?: Layer & Located;
  readonly forEach?: Argument;
  readonly isDynamic?: boolean;
}

/** How a body sets one name. */
interface Setting {
  readonly argument?: Argument;
  readonly blocks: Nested[];
}

/** Where a body is, from its resource down. */
interface Context {
  readonly path: string;
  readonly field: Field;
  /** The same place in the other version. A type that is the same there needs no test. */
  readonly other: Field | undefined;
  /** The `count` and `for_each` arguments around it, any of which may switch it off. */
  readonly repeats: readonly Argument[];
}

const META_ARGUMENTS = {
  provider: ["alias", "version", "for_each"],
  other: ["count", "for_each", "provider", "depends_on", "lifecycle", "provisioner", "connection"],
};
/** This block's content belongs to the body around it, even if it is named like a meta-argument. */
const ESCAPE_BLOCK = "_";

/** The checks for one block. Throws a `Failure` if a nested block cannot be scanned. */
export function argumentChecks(
  block: SchemaBlock,
  field: Field,
  other: Field | undefined,
): Check[] {
  return new BlockReader(block, field).read(other);
}

/** Whether a caller switches off a `count` or `for_each`. In a root, any run may switch it on. */
export function isSwitchedOff(repeats: readonly Argument[], scope: ModuleScope): boolean {
  return !isRoot(scope) && repeats.some((argument) => {
    const value = scope.evaluate(argument);
    return is(value, "tuple") || is(value, "object")
      ? partsOf(value).length === 0
      : knownText(value) === "0";
  });
}

function isRoot({ module, run }: ModuleScope): boolean {
  return module === run.module;
}

export function repeatsOf({ layers }: SchemaBlock): Argument[] {
  return ["count", "for_each"].flatMap((name) => argumentIn(layers, name) ?? []);
}

class BlockReader {
  readonly #block: SchemaBlock;
  readonly #top: Field;
  readonly #label: string;
  readonly #checks: Check[] = [];

  constructor(block: SchemaBlock, top: Field) {
    this.#block = block;
    this.#top = top;
    this.#label = typeLabel(block);
  }

  read(other: Field | undefined): Check[] {
    const { mode, layers } = this.#block;
    const inner = (type: string) =>
      layers.flatMap(({ file, body }) => body.blocks(type, 0).map(({ body }) => ({ file, body })));
    const context = { path: "", field: this.#top, other, repeats: repeatsOf(this.#block) };
    const settings = settingsIn(mode === "action" ? inner("config") : layers, this.#top);
    for (const name of [ESCAPE_BLOCK, ...META_ARGUMENTS[mode === "provider" ? mode : "other"]]) {
      settings.delete(name);
    }
    for (const entry of settingsIn(inner(ESCAPE_BLOCK), this.#top)) settings.set(...entry);
    this.#body(settings, this.#block, context);
    return this.#checks;
  }

  #body(settings: ReadonlyMap<string, Setting>, at: Located, context: Context): void {
    const fields = context.field.fields!;
    for (const [name, setting] of settings) {
      const path = context.path + name;
      const field = fields.get(name);
      const successor = () => {
        const isFit = (one: Field) => !one.isReadOnly && !settings.has(one.name);
        return successorAmong(name, fields, context.other?.fields, isFit);
      };
      const { argument, blocks } = setting;
      if (!field) {
        for (const one of argument ? [argument] : blocks) {
          const message = `has no ${argument ? "argument" : "block"} "${path}" in ${this.#label}`;
          this.#checks.push({
            code: "unknown-argument",
            subject: path,
            at: one,
            message,
            successor,
          });
        }
        continue;
      }
      const inner = { ...context, path, field, other: context.other?.fields?.get(name) };
      if (argument) this.#argument(argument, inner, successor);
      if (blocks.length > 0) this.#blocks(blocks, inner, successor);
    }
    for (const field of fields.values()) {
      if (field.isRequired && !settings.has(field.name)) {
        this.#checks.push(this.#missing(context.path + field.name, field, at));
      }
    }
  }

  #argument(at: Argument, context: Context, successor: Fault["successor"]): void {
    const { path, field, other, repeats } = context;
    if (field.isBlock) {
      const message = `takes "${path}" of ${this.#label} as a block, and not as an argument`;
      return void this.#checks.push({ code: "argument-type", subject: path, at, message });
    }
    const isUnchanged = field.hasTypeOf(other) && !field.isReadOnly &&
      field.deprecation === undefined && field.isRequired === other!.isRequired;
    if (isUnchanged) return;
    this.#checks.push((scope) => {
      const isOff = isSwitchedOff(repeats, scope);
      const given = scope.evaluate(at);
      // Terraform validates with every variable unknown, and plans only the instances that exist.
      const isValidatedOnly = isOff || field.isReadOnly || given === null && isRoot(scope);
      const value = isValidatedOnly
        ? new ModuleScope(scope.module, scope.folder).evaluate(at)
        : given;
      const faults = this.#valueFaults(value, at, context, successor, { left: MAX_PARTS });
      const mismatch = faults.some(({ code }) => code === "missing-argument")
        ? undefined
        : valueMismatch(value, field.type);
      if (mismatch) {
        const message = `has another type for "${path}" of ${this.#label}`;
        const detail = `${field.name}${mismatch.path} ${mismatch.predicate}`;
        faults.push({ code: "argument-type", subject: path, at, message, detail });
      }
      return faults.filter(({ code }) => code !== "deprecated" || !isOff);
    });
  }

  /** What is wrong with setting a field to a value, and with the attributes inside that value. */
  #valueFaults(
    value: Value,
    at: Located,
    { path, field, other }: Omit<Context, "repeats">,
    successor: Fault["successor"],
    budget: { left: number },
  ): Fault[] {
    if (value === null) return field.isRequired ? [this.#missing(path, field, at)] : [];
    if (field.isReadOnly) return [this.#readOnly(path, at, successor)];
    const faults = this.#deprecation(path, field, at, successor);
    const { fields } = field;
    if (!fields) return faults;
    const objects = field.nesting === "single" ? [value] : partsOf(value).map(([, part]) => part);
    for (const object of objects) {
      if (!is(object, "object") || --budget.left < 0) continue;
      for (const name of new Set([...object.entries.keys(), ...fields.keys()])) {
        const [inner, part] = [fields.get(name), object.entries.get(name) ?? null];
        const subject = `${path}.${name}`;
        const successor = () => successorAmong(name, fields, other?.fields);
        if (inner) {
          const context = { path: subject, field: inner, other: other?.fields?.get(name) };
          faults.push(...this.#valueFaults(part, at, context, successor, budget));
        } else if (part !== null) {
          // Terraform converts the object to the new type, which drops the attribute with no error.
          const message = `has no "${subject}" in ${this.#label}, and silently drops its value`;
          faults.push({ code: "argument-ignored", subject, at, message, successor });
        }
      }
    }
    return faults;
  }

  #blocks(blocks: readonly Nested[], context: Context, successor: Fault["successor"]): void {
    const { path, field } = context;
    const report = (at: Located, message: string) =>
      void this.#checks.push({ code: "argument-type", subject: path, at, message });
    if (!field.isBlock && !(isListOfObjects(field) && !hasNestedType(this.#top))) {
      const message = `takes "${path}" of ${this.#label} as an argument, and not as a block`;
      return blocks.forEach((one) => report(one, message));
    }
    if (field.isReadOnly) {
      return void this.#checks.push(this.#readOnly(path, blocks[0]!, successor));
    }
    const written = blocks.filter(({ isDynamic }) => !isDynamic);
    const excess = written[field.maxItems];
    // Equal blocks in a set count as one, so only a list is surely too long.
    if (excess && field.nesting !== "set") {
      report(excess, `takes at most ${field.maxItems} "${path}" in ${this.#label}`);
    }
    if (written.length === blocks.length && written.length < field.minItems) {
      this.#checks.push(this.#missing(path, field, blocks[0]!));
    }
    for (const block of blocks) {
      const repeats = block.forEach ? [...context.repeats, block.forEach] : context.repeats;
      const deprecated = this.#deprecation(path, field, block, successor);
      if (deprecated.length > 0) {
        this.#checks.push((scope) => isSwitchedOff(repeats, scope) ? [] : deprecated);
      }
      if (!block.layer) continue;
      this.#body(settingsIn([block.layer], field), block.layer, {
        ...context,
        path: `${path}.`,
        repeats,
      });
    }
  }

  #missing(subject: string, { isBlock, minItems }: Field, at: Located): Fault {
    const what = !isBlock ? "the argument" : minItems > 1 ? `${minItems} blocks` : "the block";
    const message = `requires ${what} "${subject}" in ${this.#label}`;
    return { code: "missing-argument", subject, at, message };
  }

  #readOnly(subject: string, at: Located, successor: Fault["successor"]): Fault {
    const message = `computes "${subject}" of ${this.#label}, so it cannot be set`;
    return { code: "unknown-argument", subject, at, message, successor };
  }

  #deprecation(subject: string, field: Field, at: Located, successor: Fault["successor"]): Fault[] {
    if (field.deprecation === undefined) return [];
    const message = `deprecates "${subject}" of ${this.#label}${advice(field.deprecation)}`;
    return [{ code: "deprecated", subject, at, message, successor }];
  }
}

/** What some layers set, by name. An override file's blocks replace all those of their type. */
function settingsIn(layers: readonly Layer[], parent: Field): Map<string, Setting> {
  return new Map(layers.flatMap((layer) => [...settingsOfLayer(layer, parent)]));
}

function settingsOfLayer({ file, body }: Layer, parent: Field): Map<string, Setting> {
  const settings = new Map<string, Setting>();
  const addBlock = (name: string, block: Nested) =>
    settings.get(name)?.blocks.push(block) ?? settings.set(name, { blocks: [block] });
  const labelCount = (name: string) => Number(parent.fields!.get(name)?.nesting === "map");
  // In JSON, only the schema tells a block from an argument.
  const isBlockInJson = (name: string) =>
    name === "dynamic" || parent.fields!.get(name)?.isBlock === true &&
      !(attempt(() => body.blocks(name, labelCount(name))) instanceof Failure);
  const isInJson = isJson(file.source);
  const attributes = body.attributes().filter(({ name }) => !isInJson || !isBlockInJson(name));
  for (const one of attributes) {
    settings.set(one.name, { argument: file.argument(one), blocks: [] });
  }
  const names = body.names();
  if (names.length === attributes.length) return settings;
  for (const type of new Set(names.map(({ name }) => name))) {
    if (isInJson && settings.get(type)?.argument) continue;
    for (const block of body.blocks(type, type === "dynamic" ? 1 : labelCount(type))) {
      const { start, labels: [label = ""] } = block;
      if (type !== "dynamic") {
        addBlock(type, { file, start, layer: { file, start, body: block.body } });
      } else {
        const [content] = block.body.blocks("content", 0);
        addBlock(label, {
          file,
          start,
          isDynamic: true,
          forEach: file.argument(block.body.attribute("for_each")),
          layer: content && { file, start: content.start, body: content.body },
        });
      }
    }
  }
  return settings;
}

/** Terraform lets such an argument be written as blocks, unless its resource has a nested type. */
function isListOfObjects({ fields, nesting }: Field): boolean {
  return fields !== undefined && (nesting === "list" || nesting === "set");
}
