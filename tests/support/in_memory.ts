// The pure core, run on texts.
import { asFailure } from "../../src/base/diagnostic.ts";
import { childOf, folderOf, join, nameOf } from "../../src/base/path.ts";
import { remember } from "../../src/base/remember.ts";
import { Loader, NO_SETTINGS } from "../../src/config/loader.ts";
import type { TierOf } from "../../src/config/tiers.ts";
import { planUpdate } from "../../src/edit/plan_update.ts";
import { TreeWriter } from "../../src/edit/tree_writer.ts";
import { readTree, type Tree } from "../../src/pins/tree.ts";
import { fileChanges } from "../../src/plan/outcome.ts";
import { PolicyDocument } from "../../src/policy/document.ts";
import { NO_POLICY } from "../../src/policy/policy.ts";
import { decodePolicy } from "../../src/policy/policy_text.ts";
import { readPolicy } from "../../src/policy/read_policy.ts";
import { RuleIndex } from "../../src/policy/rule_index.ts";

export const encode = (text: string) => new TextEncoder().encode(text);
export const decode = (bytes: Uint8Array) =>
  new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);

export function documentOf(text: string | Uint8Array, file = "versions.yaml") {
  return new PolicyDocument(decodePolicy(file, typeof text === "string" ? encode(text) : text));
}

export function policyOf(text: string | Uint8Array) {
  return readPolicy(documentOf(text));
}

/** A loader for files that exist only in memory, below the folder `/tree`. */
export function loaderOf(
  files: Record<string, string | Uint8Array>,
  settings = NO_SETTINGS,
): Loader {
  const contents = new Map(
    Object.entries(files).map((
      [path, content],
    ) => [join("/tree", path), typeof content === "string" ? encode(content) : content]),
  );
  const folders = new Map<string, Set<string>>();
  for (const file of contents.keys()) {
    for (let path = file; path !== "/"; path = folderOf(path)) {
      remember(folders, folderOf(path), () => new Set()).add(nameOf(path));
    }
  }
  return new Loader("/tree", settings, {
    list: (folder) =>
      [...folders.get(folder) ?? []].map((name) => {
        const isFile = contents.has(childOf(folder, name));
        return { name, isFile, isDirectory: !isFile, isSymlink: false };
      }),
    read(path, isWanted = () => true) {
      if (!contents.has(path)) throw new Deno.errors.NotFound("No such file or directory");
      return isWanted(contents.get(path)!) ? contents.get(path) : undefined;
    },
    follow(path) {
      if (!contents.has(path) && !folders.has(path)) {
        throw new Deno.errors.NotFound("No such file or directory");
      }
      return { path, isFile: contents.has(path), isDirectory: !contents.has(path) };
    },
  });
}

export function treeOf(files: Record<string, string | Uint8Array>, tierOf: TierOf = () => null) {
  return readTree(loaderOf(files, { ...NO_SETTINGS, tierOf }), {
    engine: "terraform",
    isIgnored: () => false,
  });
}

export function pinsOf(text: string, name = "main.tf") {
  return treeOf({ [name]: text }).pins;
}

/** What `update` would do to every pin. */
export function planTree(tree: Tree, rules: RuleIndex) {
  const writer = new TreeWriter(tree.loader.root);
  return planUpdate({ tree, rules, writer, policy: NO_POLICY }, () => true).outcomes();
}

export function planFile(bytes: Uint8Array, policy: string, path = "main.tf") {
  const tree = treeOf({ [path]: bytes });
  const { diagnostics } = tree;
  if (diagnostics[0]) throw asFailure(diagnostics[0]);
  const outcomes = planTree(tree, new RuleIndex(policyOf(policy).rules));
  return { outcomes, after: fileChanges(outcomes)[0]?.after ?? bytes };
}

export function updated(text: string, policy: string, path = "main.tf"): string {
  return decode(planFile(encode(text), policy, path).after);
}
