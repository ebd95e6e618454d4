/** Whether a text has the form `<os>_<arch>`, as `linux_amd64` has. */
export function isPlatform(text: string): boolean {
  return /^[a-z0-9]+_[a-z0-9]+$/.test(text);
}

/** This machine, in Terraform's words. */
export function currentPlatform(): string {
  return `${Deno.build.os}_${Deno.build.arch === "aarch64" ? "arm64" : "amd64"}`;
}
