// Finds, reads and writes the policy file.
import { sameBytes } from "../base/bytes.ts";
import {
  causeOf,
  type Diagnostic,
  diagnosticFrom,
  failureFrom,
  rethrowIfFatal,
  UsageFailure,
} from "../base/diagnostic.ts";
import { exists, readLimited } from "../base/disk.ts";
import type { FileChange } from "../base/edit.ts";
import { MAX_POLICY_BYTES } from "../base/limits.ts";
import { refusalOfPolicy } from "../config/boundary.ts";
import { safeWrite } from "../edit/safe_write.ts";
import type { PolicyDocument } from "../policy/document.ts";
import type { Policy } from "../policy/policy.ts";
import { decodePolicy } from "../policy/policy_text.ts";
import { fromHere } from "./user_paths.ts";

export interface PolicyOptions {
  /** The policy's path. The default is the first of `DEFAULT_POLICIES` that exists. */
  readonly config?: string;
}

export interface PolicyFile {
  readonly path: string;
  readonly bytes: Uint8Array;
  readonly document: PolicyDocument;
  readonly policy: Policy;
}

export const DEFAULT_POLICIES = ["versions.yaml", "versions.yml", "versions.json"] as const;

export function policyPath(options: PolicyOptions): string | undefined {
  return options.config ?? DEFAULT_POLICIES.find(exists);
}

export async function optionalPolicyFile(options: PolicyOptions): Promise<PolicyFile | undefined> {
  const path = policyPath(options);
  return path === undefined ? undefined : await parsePolicyFile(path, readPolicyBytes(path));
}

export async function parsePolicyFile(path: string, bytes: Uint8Array): Promise<PolicyFile> {
  // The YAML library is the slowest thing to load, and a run without a policy does without it.
  const { PolicyDocument } = await import("../policy/document.ts");
  const { readPolicy } = await import("../policy/read_policy.ts");
  const document = new PolicyDocument(decodePolicy(path, bytes));
  return { path, bytes, document, policy: readPolicy(document) };
}

export async function requiredPolicyFile(options: PolicyOptions): Promise<PolicyFile> {
  const found = await optionalPolicyFile(options);
  if (found) return found;
  throw new UsageFailure("no-policy", `no policy here: looked for ${DEFAULT_POLICIES.join(", ")}`, {
    fix: 'run "hclsemver init" to write one from the tree, or name one with -config',
  });
}

export function readPolicyBytes(file: string): Uint8Array {
  const refusal = refusalOfPolicy(file, !DEFAULT_POLICIES.some((name) => name === file));
  if (refusal) {
    const { code, message, fix } = refusal;
    throw new UsageFailure(code, `the policy cannot be read: ${message}`, { file, fix });
  }
  try {
    return readLimited(file, MAX_POLICY_BYTES);
  } catch (error) {
    rethrowIfFatal(error);
    if (!(error instanceof Deno.errors.NotFound)) {
      throw new UsageFailure(
        diagnosticFrom(error).code,
        `the policy cannot be read: ${causeOf(error)}`,
        { file },
      );
    }
    const fix = 'check -config, or run "hclsemver init" to write a policy from the tree';
    throw new UsageFailure("no-policy", "the policy file does not exist", { file, fix });
  }
}

export interface SavedPolicy {
  /** Its path is the one from the current folder. */
  readonly change: FileChange;
  readonly warnings: readonly Diagnostic[];
}

/** Writes the policy, unless this is a dry run. `before` is null if there was none. */
export async function savePolicy(
  { path: file, before, after }: FileChange,
  dryRun: boolean,
): Promise<SavedPolicy> {
  const change = { path: fromHere(file), before, after };
  if (dryRun || (before && sameBytes(before, after))) return { change, warnings: [] };
  try {
    const notes = await safeWrite(file, after, before);
    return { change, warnings: notes.map((note) => ({ ...note, file })) };
  } catch (error) {
    throw failureFrom(error, { file });
  }
}
