// The names that a root expects `terraform.workspace` to have.
import { attempt, Failure } from "../base/diagnostic.ts";
import type { ConfigFile } from "../config/declarations.ts";
import type { ModuleNode } from "../config/module_graph.ts";
import { evaluateTerm, termOf } from "../hcl/evaluate.ts";
import type { Term } from "../hcl/expression_parser.ts";
import { isJson } from "../hcl/parse.ts";
import type { Attribute, Body } from "../hcl/syntax.ts";
import { is, knownText } from "../hcl/value.ts";
import { Word } from "../hcl/word.ts";

const WORKSPACE = new Word(".workspace");
/** The functions that compare one argument with another. */
const COMPARING = new Set([
  "contains",
  "index",
  "startswith",
  "endswith",
  "strcontains",
  "regex",
  "regexall",
]);

/** The texts that the workspace, or a local made from it, is compared with, and the keys it looks up. */
export function workspaceNames({ module, scope }: ModuleNode): string[] {
  if (!module.files.some(({ source }) => WORKSPACE.findIn(source.bytes, 0) >= 0)) return [];
  const isWorkspace = workspaceTest(module.files);
  return module.files.flatMap((file) =>
    attributesIn(file, file.body).flatMap((one) => allTerms(termOf(file.source, one)))
      .flatMap((term) => comparedWithWorkspace(term, isWorkspace))
      .flatMap((term) => {
        const value = evaluateTerm(file.source, term, scope);
        if (is(value, "object")) return [...value.entries.keys()];
        return (is(value, "tuple") ? value.items : [value]).flatMap((one) => knownText(one) ?? []);
      })
  );
}

/** Tells whether a term is the workspace, or a text that is made from it. */
function workspaceTest(files: readonly ConfigFile[]): (term: Term) => boolean {
  const aliases = new Set(["terraform.workspace", "tofu.workspace"]);
  const isWorkspace = (term: Term): boolean => {
    switch (term.kind) {
      case "index":
        return term.of.kind === "name" && term.key.kind === "value"
          ? aliases.has(`${term.of.name}.${knownText(term.key.value)}`)
          : isWorkspace(term.of);
      case "call":
        // What `lookup` finds is a setting, and no longer the name.
        return term.name !== "lookup" && term.args.some(isWorkspace);
      case "conditional":
        return isWorkspace(term.yes) || isWorkspace(term.no);
      case "template":
      case "embedded":
        return partsOf(term).some(isWorkspace);
      default:
        return false;
    }
  };
  const locals = files.flatMap((file) => file.locals);
  for (let known = 0; known < aliases.size;) {
    known = aliases.size;
    for (const { file, attribute } of locals) {
      if (isWorkspace(termOf(file.source, attribute))) aliases.add(`local.${attribute.name}`);
    }
  }
  return isWorkspace;
}

/** What a term compares the workspace with, or looks it up in: a text, a list or a map. */
function comparedWithWorkspace(term: Term, isWorkspace: (term: Term) => boolean): Term[] {
  if (term.kind === "index") return isWorkspace(term.key) ? [term.of] : [];
  if (term.kind === "call" && term.name === "lookup") {
    return term.args[1] && isWorkspace(term.args[1]) ? [term.args[0]!] : [];
  }
  const compares = term.kind === "operator" && ["==", "!="].includes(term.operator) ||
    term.kind === "call" && COMPARING.has(term.name);
  const parts = compares ? partsOf(term) : [];
  return parts.some(isWorkspace) ? parts.filter((one) => !isWorkspace(one)) : [];
}

/** The attributes of a file, at any depth. A block that cannot be scanned is for `check` to report. */
function attributesIn(file: ConfigFile, top: Body | undefined): Attribute[] {
  if (isJson(file.source)) return file.locals.map(({ attribute }) => attribute);
  const bodies = top ? [top] : [];
  for (const body of bodies) {
    for (const name of new Set(body.names().map(({ name }) => name))) {
      for (const block of body.blocks(name, 0)) {
        const inner = attempt(() => block.body);
        if (!(inner instanceof Failure)) bodies.push(inner);
      }
    }
  }
  return bodies.flatMap((body) => body.attributes());
}

function allTerms(top: Term): Term[] {
  const terms = [top];
  for (const term of terms) for (const part of partsOf(term)) terms.push(part);
  return terms;
}

function partsOf(term: Term): readonly Term[] {
  switch (term.kind) {
    case "value":
    case "name":
      return [];
    case "index":
      return [term.of, term.key];
    case "splat":
      return [term.of];
    case "call":
      return term.args;
    case "tuple":
      return term.items;
    case "object":
      return term.items.flat();
    case "operator":
      return term.operands;
    case "conditional":
      return [term.test, term.yes, term.no];
    case "template":
      return term.parts;
    case "embedded":
      return [term.term];
    case "for":
      return [term.of, term.key, term.value, term.test].filter((one) => one !== undefined);
  }
}
