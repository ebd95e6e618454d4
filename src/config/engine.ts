export const ENGINES = ["terraform", "opentofu"] as const;

export type Engine = typeof ENGINES[number];

/** What a source without a host means. */
export const PUBLIC_REGISTRIES: Record<Engine, string> = {
  terraform: "registry.terraform.io",
  opentofu: "registry.opentofu.org",
};

export const PUBLIC_HOSTS: readonly string[] = Object.values(PUBLIC_REGISTRIES);

export function withoutPublicHost(address: string): string {
  const host = PUBLIC_HOSTS.find((candidate) => address.startsWith(`${candidate}/`));
  return host ? address.slice(host.length + 1) : address;
}
