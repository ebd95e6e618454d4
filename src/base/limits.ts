// Below these limits, time and memory must stay linear in the input.

const MIB = 1024 * 1024;

export const MAX_POLICY_BYTES = 8 * MIB;
export const MAX_TERRAFORM_FILE_BYTES = 64 * MIB;
export const MAX_SOURCE_BYTES = 16 * 1024;
export const MAX_FAULTS_IN_A_FILE = 20;
export const MAX_NESTING = 1000;
export const TOO_DEEP = "nesting is deeper than the limit of 1,000 levels";
export const MAX_EXPRESSION_DEPTH = 100;
export const MAX_EVALUATION_DEPTH = 400;
export const MAX_MODULES_IN_A_ROOT = 10_000;
export const MAX_STEPS = 1_000_000;
export const MAX_TEXT_LENGTH = MIB;
export const MAX_REGISTRY_REPLY_BYTES = 64 * MIB;
export const MAX_UNPACKED_BYTES = 4096 * MIB;

/** A limit as users read it: `8 MiB`, `4 GiB`. */
export function describeLimit(bytes: number): string {
  return bytes >= 1024 * MIB ? `${bytes / 1024 / MIB} GiB` : `${bytes / MIB} MiB`;
}
