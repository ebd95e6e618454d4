import { exists } from "../../base/disk.ts";
import { folderOf, join, resolve } from "../../base/path.ts";

export const UNIT_FILE = "terragrunt.hcl";

const CALL = /^(\w+)\((.*)\)$/s;
const INTERPOLATION = /\$\{([^{}]*)\}/g;
const LONGEST = 500;

/**
 * The file that an `include` names from a unit's folder, given the text of its `path`. It knows
 * strings and the few functions that such paths are made of; anything else gives undefined.
 */
export function includePath(expression: string, unit: string): string | undefined {
  const path = expression.length > LONGEST ? undefined : evaluate(expression, unit);
  return path === undefined ? undefined : resolve(unit, path);
}

function evaluate(untrimmed: string, unit: string): string | undefined {
  const expression = untrimmed.trim();
  if (/^".*"$/.test(expression)) return evaluateTemplate(expression.slice(1, -1), unit);
  const [, name, written = ""] = CALL.exec(expression) ?? [];
  const argument = written.trim() === "" ? "" : evaluate(written, unit);
  if (argument === undefined) return undefined;
  switch (name) {
    case "get_terragrunt_dir":
      return unit;
    case "get_repo_root": {
      const marker = nearest(unit, ".git");
      return marker && folderOf(marker);
    }
    case "find_in_parent_folders":
      return nearest(folderOf(unit), argument || UNIT_FILE);
    case "dirname":
      return folderOf(argument);
    default:
      return undefined;
  }
}

function evaluateTemplate(template: string, unit: string): string | undefined {
  // Splitting leaves the literal text at even places, and the expressions between.
  const pieces = template.split(INTERPOLATION).map((piece, at) => {
    if (at % 2 === 1) return evaluate(piece, unit);
    return /["\\{}]/.test(piece) ? undefined : piece;
  });
  return pieces.includes(undefined) ? undefined : pieces.join("");
}

function nearest(start: string, name: string): string | undefined {
  for (let folder = start;; folder = folderOf(folder)) {
    if (exists(join(folder, name))) return join(folder, name);
    if (folderOf(folder) === folder) return undefined;
  }
}
