// The names of the stacks that Atmos deploys the components to.
import { type Diagnostic, diagnosticFrom, Failure, type Warn } from "../base/diagnostic.ts";
import { childOf, folderOf, join, nameOf, pathBelow } from "../base/path.ts";
import { isUtf16 } from "../base/source_file.ts";
import type { ConfigFile } from "../config/declarations.ts";
import type { Tree } from "../pins/tree.ts";
import { YAML_FILE, yamlOf } from "../pins/yaml_nodes.ts";
import { compileGlob } from "../policy/glob.ts";
import { tierWordsIn } from "./tier_words.ts";

const SETTINGS_FILE = /^\.?atmos\.ya?ml$/;
const NAMING_VARIABLES = ["stage", "environment"];

/** The parts of each stack's path, and the variables that name it. `paths` are the tree's files. */
export function atmosStackNames({ loader }: Tree, paths: readonly string[], warn: Warn): string[] {
  const read = (path: string) => {
    const file = loader.at(folderOf(path)).file(nameOf(path));
    const fault = faultIn(file);
    if (fault) {
      warn({
        ...fault,
        severity: "warning",
        file: path,
        message: `this file of Atmos was not read, so a tier may be missing: ${fault.message}`,
        fix: 'make it valid YAML in UTF-8, or add its tiers under "tiers"',
      });
    }
    return yamlOf(file.source);
  };
  return paths.filter((path) => SETTINGS_FILE.test(nameOf(path))).flatMap((file) => {
    const yaml = read(file);
    const at = (...keys: string[]) => yaml.get(yaml.documents[0], ...keys);
    const globsAt = (key: string) =>
      yaml.items(at("stacks", key)).map((item) => compileGlob(yaml.text(item)?.text ?? ""))
        .filter((glob) => typeof glob === "function");
    const [included, excluded] = [globsAt("included_paths"), globsAt("excluded_paths")];
    const below = join(
      yaml.text(at("base_path"))?.text ?? "",
      yaml.text(at("stacks", "base_path"))?.text ?? "stacks",
    );
    // The file may also be kept where an image has it, as in `rootfs/usr/local/etc/atmos`.
    const bases = new Set([join(folderOf(file), below), below]);
    const stacks = paths.filter((path) => YAML_FILE.test(path)).flatMap((path) => {
      const name = bases.values().map((base) => pathBelow(childOf(base, ""), path)).find(Boolean);
      if (!name || excluded.some((glob) => glob(name))) return [];
      if (included.length > 0 && !included.some((glob) => glob(name))) return [];
      const stack = read(path);
      const values = NAMING_VARIABLES
        .flatMap((key) => stack.text(stack.get(stack.documents[0], "vars", key))?.text ?? []);
      return {
        folders: folderOf(name).split("/"),
        stem: nameOf(name).replace(YAML_FILE, ""),
        values,
      };
    });
    // Where the folders are the stages, `dev/demo.yaml` is only one part of dev.
    const isByFolder = stacks.some(({ folders }) => folders.flatMap(tierWordsIn).length > 0);
    return stacks.flatMap((
      { folders, stem, values },
    ) => [...isByFolder ? folders : [stem], ...values]);
  });
}

function faultIn({ content: { source } }: ConfigFile): Omit<Diagnostic, "severity"> | undefined {
  if (source instanceof Failure) return diagnosticFrom(source);
  if (isUtf16(source.bytes)) return { code: "encoding", message: "it is UTF-16", line: 1 };
  const { faultAt } = yamlOf(source);
  if (faultAt === undefined) return undefined;
  return { code: "syntax", message: "it is not valid YAML", line: source.lineAt(faultAt) };
}
