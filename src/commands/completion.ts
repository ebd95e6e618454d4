import { usage } from "../base/diagnostic.ts";
import type { Report } from "../report/report.ts";
import { suggestOneOf } from "../base/suggest.ts";
import { completionScript, SHELLS } from "../cli/completions.ts";
import type { Invocation } from "../cli/invocation.ts";

export function run({ operands: [shell = ""] }: Invocation): Report {
  const known = SHELLS.find((name) => name === shell);
  if (!known) throw usage(`there are no completions for "${shell}"`, suggestOneOf(shell, SHELLS));
  const script = completionScript(known);
  return { diagnostics: [], isResult: true, json: () => ({}), render: { text: () => script } };
}
