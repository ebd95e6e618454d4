// Most of a small run is V8 compiling each function at its first call. A function in parentheses is
// compiled with its file instead, and so comes from Deno's code cache on every later run.

const MODULE_START = /^(?=\/\/ \S+\.[jt]s$)/m;
const DECLARATION = /^(?:async )?function\*? (\w+)\(.*\n(?:.*\n)*?\}\n/gm;
// A module's initialiser is labelled with its path, which for `yaml` is one on this machine.
const LABEL = /(?<=^ {2}(?:async )?)"[^"]+\.[jt]s"(?=\(\) \{$)/gm;
const INITIALISER = /^ {2}(async )?init\(\) \{\n((?:.*\n)*?) {2}\}\n\}\);/gm;
// The minifier drops bare parentheses, but not a call to a name that it does not know.
const MARK = "__precompile";

/** Marks the top-level functions of some modules of a bundle that is not minified. */
export function markFunctions(bundle: string, isWanted: (path: string) => boolean): string {
  const hoisted: string[] = [];
  const modules = bundle.replace(LABEL, "init").split(MODULE_START).map((code) => {
    if (!isWanted(code.slice("// ".length, code.indexOf("\n")))) return code;
    return code
      .replace(
        INITIALISER,
        (_, async = "", body) => `init: ${MARK}(${async}function() {\n${body}})});`,
      )
      .replace(DECLARATION, (declaration, name) => {
        hoisted.push(`var ${name} = ${MARK}(${declaration});\n`);
        return "";
      });
  });
  if (hoisted.length === 0) throw new Error("the bundler's output has changed its form");
  return hoisted.join("") + modules.join("");
}

export function marksToParentheses(minified: string): string {
  return minified.replaceAll(`${MARK}(`, "(");
}
