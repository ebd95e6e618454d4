export const BUILT_IN_PROVIDER = "terraform.io/builtin/terraform";

/** The source that a provider's local name stands for when no entry gives one. */
export function impliedSource(localName: string): string {
  return localName === "terraform" ? BUILT_IN_PROVIDER : `hashicorp/${localName}`;
}
