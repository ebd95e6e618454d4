/** This machine, in Terraform's words. */
export function currentPlatform(): string {
  return `${Deno.build.os}_${Deno.build.arch === "aarch64" ? "arm64" : "amd64"}`;
}
