export const ENGINES = ["terraform", "opentofu"] as const;

export type Engine = typeof ENGINES[number];

/** What a source without a host means. */
export const PUBLIC_REGISTRIES: Record<Engine, string> = {
  terraform: "registry.terraform.io",
  opentofu: "registry.opentofu.org",
};
