const HOST = /^[\p{L}\p{N}\p{M}][\p{L}\p{N}\p{M}._-]*(:\d{1,5})?$/u;

/** A host as Terraform compares it: lower case, Punycode, no `:443`. Undefined if it is none. */
export function normalHost(text: string): string | undefined {
  return HOST.test(text) ? URL.parse(`https://${text}/`)?.host : undefined;
}
