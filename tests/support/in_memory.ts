// The pure core, run on texts.
import { applyEdits } from "../../src/base/edit.ts";
import { SourceFile } from "../../src/base/source_file.ts";
import { planTree } from "../../src/plan/plan.ts";
import { PolicyDocument } from "../../src/policy/document.ts";
import { decodePolicy } from "../../src/policy/policy_text.ts";
import { readPolicy } from "../../src/policy/read_policy.ts";
import { RuleIndex } from "../../src/policy/rule_index.ts";
import { filePins } from "../../src/pins/file_pins.ts";
import { settleFolderPins } from "../../src/pins/folder_pins.ts";

export const encode = (text: string) => new TextEncoder().encode(text);
export const decode = (bytes: Uint8Array) =>
  new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);

export function documentOf(text: string | Uint8Array, file = "versions.yaml") {
  return new PolicyDocument(decodePolicy(file, typeof text === "string" ? encode(text) : text));
}

export function policyOf(text: string | Uint8Array) {
  return readPolicy(documentOf(text));
}

export function pinsOf(text: string, name = "main.tf") {
  return settleFolderPins(filePins(new SourceFile(name, encode(text))), true);
}

export function planFile(bytes: Uint8Array, policy: string, path = "main.tf") {
  const pins = settleFolderPins(filePins(new SourceFile(path, bytes)), true);
  const file = { path, realPath: path, tier: null, bytes, pins };
  const tree = {
    root: "/",
    files: [file],
    lockedFolders: [],
    diagnostics: [],
    unscannedPins: () => [],
  };
  const outcomes = planTree(tree, new RuleIndex(policyOf(policy).rules), () => true);
  return { outcomes, after: applyEdits(bytes, outcomes.flatMap(({ edits }) => edits ?? [])) };
}

export function updated(text: string, policy: string, path = "main.tf"): string {
  return decode(planFile(encode(text), policy, path).after);
}
