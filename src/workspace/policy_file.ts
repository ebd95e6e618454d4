// Finds, reads and writes the policy file.
import { causeOf, diagnosticFrom, UsageFailure } from "../base/diagnostic.ts";
import { MAX_POLICY_BYTES } from "../base/limits.ts";
import { exists } from "../base/disk.ts";
import type { PolicyDocument } from "../policy/document.ts";
import type { Policy } from "../policy/policy.ts";
import { decodePolicy } from "../policy/policy_text.ts";
import { readLimited } from "../base/read_file.ts";
import type { Flags } from "../cli/flag_table.ts";

export interface PolicyFile {
  readonly path: string;
  readonly bytes: Uint8Array;
  readonly document: PolicyDocument;
  readonly policy: Policy;
}

export const DEFAULT_POLICIES = ["versions.yaml", "versions.yml", "versions.json"] as const;

/** The file that `-config` names, else the first default that exists. */
export function policyPath(flags: Flags): string | undefined {
  return flags.config ?? DEFAULT_POLICIES.find(exists);
}

export async function optionalPolicyFile(flags: Flags): Promise<PolicyFile | undefined> {
  const path = policyPath(flags);
  if (path === undefined) return undefined;
  const bytes = readPolicyBytes(path);
  // The YAML library is the slowest thing to load, and a run without a policy does without it.
  const { PolicyDocument } = await import("../policy/document.ts");
  const { readPolicy } = await import("../policy/read_policy.ts");
  const document = new PolicyDocument(decodePolicy(path, bytes));
  return { path, bytes, document, policy: readPolicy(document) };
}

export async function requiredPolicyFile(flags: Flags): Promise<PolicyFile> {
  const found = await optionalPolicyFile(flags);
  if (found) return found;
  throw new UsageFailure("no-policy", `no policy here: looked for ${DEFAULT_POLICIES.join(", ")}`, {
    fix: 'run "hclsemver init" to write one from the tree, or name one with -config',
  });
}

export function readPolicyBytes(file: string): Uint8Array {
  try {
    return readLimited(file, MAX_POLICY_BYTES);
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable) throw error;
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
