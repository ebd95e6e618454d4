// What the scopes of Terraform and Terragrunt share: locals, the pure functions, and reading files.
import { Failure } from "../base/diagnostic.ts";
import { describeLimit, MAX_TEXT_LENGTH } from "../base/limits.ts";
import { folderOf, nameOf, resolve } from "../base/path.ts";
import { isUtf16 } from "../base/source_file.ts";
import { literalText } from "../hcl/embedded_file.ts";
import { EMPTY_SCOPE, evaluate, evaluateTerm, jsonTerm } from "../hcl/evaluate.ts";
import { isJson } from "../hcl/parse.ts";
import type { HclFunction, Scope, Site } from "../hcl/site.ts";
import { lazyObject, type ObjectValue, textValue, Unknown, type Value } from "../hcl/value.ts";
import { beyond, type Boundary } from "./boundary.ts";
import type { ConfigFile } from "./declarations.ts";
import type { Files } from "./files.ts";
import { COLLECTION_FUNCTIONS } from "./functions/collection_functions.ts";
import { ENCODING_FUNCTIONS } from "./functions/encoding_functions.ts";
import { SCALAR_FUNCTIONS } from "./functions/scalar_functions.ts";
import { STRING_FUNCTIONS, withArity } from "./functions/string_functions.ts";
import type { Folder } from "./loader.ts";
import { type Argument, placeOf } from "./parsed_file.ts";
import { renderTemplate } from "./template_file.ts";

/** A file in the checkout, with the folder that it is in. */
export interface OpenedFile {
  readonly file: ConfigFile;
  readonly folder: Folder;
}

const FILE_FUNCTIONS: Readonly<Record<string, HclFunction>> = {
  file: withArity(
    1,
    ([path], site) => scopeAt(site).open(site.requireString(path), site).file.once(fileText),
  ),
  fileexists: withArity(1, ([path], site) => {
    const scope = scopeAt(site);
    const target = scope.find(resolve(scope.baseFolder, site.requireString(path)), site);
    return target?.isDirectory ? site.unknown("names a folder") : target !== undefined;
  }),
  abspath: withArity(
    1,
    ([path], site) => textValue(resolve(scopeAt(site).baseFolder, site.requireString(path))),
  ),
  templatefile: withArity(2, ([path, variables], site) => {
    const { source } = scopeAt(site).open(site.requireString(path), site).file;
    return renderTemplate(source, site.requireObject(variables), PURE_FUNCTIONS);
  }),
};

export const PURE_FUNCTIONS: ReadonlyMap<string, HclFunction> = new Map(
  [STRING_FUNCTIONS, COLLECTION_FUNCTIONS, ENCODING_FUNCTIONS, SCALAR_FUNCTIONS].flatMap(
    Object.entries,
  ),
);

export abstract class FileScope implements Scope {
  /** The folder of the module or file that is being evaluated. */
  readonly folder: Folder;
  #pending?: Set<Argument>;

  constructor(folder: Folder) {
    this.folder = folder;
  }

  abstract lookup(name: string, site: Site): Value;

  /** Where a relative path starts. */
  get baseFolder(): string {
    return this.folder.realPath;
  }

  functionNamed(name: string): HclFunction | undefined {
    return PURE_FUNCTIONS.get(name) ??
      (Object.hasOwn(FILE_FUNCTIONS, name) ? FILE_FUNCTIONS[name] : undefined);
  }

  evaluate({ file, attribute }: Argument): Value {
    return evaluate(file.source, attribute, this);
  }

  /** An object of arguments, each evaluated when it is first read. `prefix` names it in messages. */
  objectOf(args: ReadonlyMap<string, Argument>, prefix: string): ObjectValue {
    return lazyObject(args, (argument, name) => {
      if (prefix === "local" && argument.file.content.isOutside) return outsideValue(argument);
      const pending = this.#pending ??= new Set();
      if (pending.has(argument)) {
        return new Unknown(`${prefix}.${name} depends on itself`, placeOf(argument));
      }
      pending.add(argument);
      const value = this.evaluate(argument);
      pending.delete(argument);
      return value;
    });
  }

  /** Where the file at an absolute path is read, and the folder whose boundary holds for it. */
  locate(path: string): { path: string; home: Folder } {
    return { path, home: this.folder };
  }

  /** What is at an absolute path, if anything. Throws an `Unknown` if that may not be read. */
  find(absolute: string, site: Site): ReturnType<Files["follow"]> | undefined {
    const { path, home } = this.locate(absolute);
    const requireInside = (one: string) => {
      const where = beyond(reachOfExpressions(home), one);
      if (where) throw site.unknown(`names a file ${where}, which is not read`);
    };
    requireInside(path);
    const target = home.loader.follow(path);
    if (target instanceof Failure) return undefined;
    requireInside(target.path);
    return target;
  }

  /** Throws an `Unknown` if the file cannot be read. */
  open(path: string, site: Site, from = this.baseFolder): OpenedFile {
    const absolute = resolve(from, path);
    const target = this.find(absolute, site);
    if (!target?.isFile) {
      throw site.unknown("names a file that does not exist", true, "missing-file");
    }
    // A link keeps its own folder, since relative paths in the file start there.
    const { path: located, home } = this.locate(absolute);
    const parent = home.loader.follow(folderOf(located));
    if (parent instanceof Failure) {
      throw site.unknown(`names a file that cannot be read: ${parent.message}`);
    }
    const folder = home.loader.folder(parent.path, home.package);
    const file = folder.file(nameOf(absolute));
    const { source, name } = file.content;
    folder.loader.opened.add(name);
    const refuse = (predicate: string) =>
      new Unknown(site.unknown(predicate).reason, { file: file.path, line: 1 });
    if (source instanceof Failure) {
      throw refuse(`names a file that cannot be read: ${source.message}`);
    }
    if (isUtf16(source.bytes)) throw refuse("names a file in UTF-16; save it as UTF-8");
    return { file, folder };
  }
}

/** Where expressions may look. With no `.git`, that is only the tree itself. */
export function reachOfExpressions({ boundary, loader }: Folder): Boundary {
  return boundary.kind === "folder" ? { ...boundary, top: loader.root } : boundary;
}

function scopeAt(site: Site): FileScope {
  return site.scope as FileScope;
}

/** It is kept with the file, so that the units that read it share its decoded value too. */
function fileText({ source }: ConfigFile): Value {
  const { length } = source.bytes;
  return length <= MAX_TEXT_LENGTH ? literalText(source, 0, length, "plain") : new Unknown(
    `the file is larger than the limit of ${describeLimit(MAX_TEXT_LENGTH)}`,
    source.placeAt(0),
  );
}

/** A unit's files lie over those of its module, so they could print any value that it defines. */
function outsideValue(argument: Argument): Unknown {
  const reason = "it is defined outside the checkout, from where no value is read";
  return new Unknown(reason, placeOf(argument));
}

/** The values in a var file, which may hold only constants. */
export function readVarFile(file: ConfigFile): ObjectValue | Unknown {
  return file.once(valuesOfVarFile);
}

function valuesOfVarFile(file: ConfigFile): ObjectValue | Unknown {
  const { source, body, content: { parsed: { fault } } } = file;
  if (fault) {
    return new Unknown(`the var file cannot be read: ${fault.message}`, {
      file: file.path,
      line: fault.place.line ?? 1,
    });
  }
  if (source.start > 0 && isJson(source)) {
    const reason = "the var file begins with a byte-order mark, which Terraform rejects in JSON";
    return new Unknown(reason, { file: file.path, line: 1 });
  }
  return lazyObject(file.argumentsIn(body), constantValue);
}

/** The value of an argument that can refer to nothing. In JSON, its strings are not templates. */
export function constantValue(argument: Argument): Value {
  const { file: { source, content }, attribute } = argument;
  if (content.isOutside) return outsideValue(argument);
  return isJson(source)
    ? evaluateTerm(source, jsonTerm(source, attribute.value, false), EMPTY_SCOPE)
    : evaluate(source, attribute, EMPTY_SCOPE);
}
