/** Whether a text has the form `OS_ARCH`, as in `linux_amd64`. */
export function isPlatform(text: string): boolean {
  return /^[a-z0-9]+_[a-z0-9]+$/.test(text);
}
