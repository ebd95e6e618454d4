const USER_INFO = /(\b[a-z][a-z0-9+.-]{0,20}:\/\/)([^/\s"]{1,2048})@/gi;
// A pasted password may hold a "/" or "?", and a parser may have cut the address short there. What
// follows a host's colon and is no port is taken for one.
const ODD_PASSWORD =
  /(\bhttps?:\/\/[^/\s"@:[]{1,256}:)(?![/$*]|\d+(?![\w+=%-]))(?:[^\s"]{1,2048}(?=@)|[^\s"/]+)/gi;
const SECRET_PARAMETER =
  /([?&](?:[\w-]{0,40}(?:key|token|secret|password|signature|credential|access_key_id)|sig)=)(?!\$\{)[^&\s"]+/gi;

/**
 * Hides the passwords, tokens and keys inside any URLs in a text.
 *
 * ```ts
 * import assert from "node:assert/strict";
 *
 * assert.equal(redact("git::https://ci:s3cret@host/x"), "git::https://ci:***@host/x");
 * assert.equal(redact("ssh://git@host/x?sshkey=AAAA"), "ssh://git@host/x?sshkey=***");
 * ```
 */
export function redact(text: string): string {
  const hidden = text.includes("://")
    ? text.replace(USER_INFO, hideUser).replace(ODD_PASSWORD, "$1***")
    : text;
  return hidden.includes("=") ? hidden.replace(SECRET_PARAMETER, "$1***") : hidden;
}

function hideUser(whole: string, scheme: string, user: string): string {
  if (user.endsWith("}")) return whole; // An interpolation names the secret without holding it.
  const colon = user.indexOf(":");
  // Over HTTP a lone user name is usually a token, as is one with a dummy password.
  if (colon < 0) return /^https?:/i.test(scheme) ? `${scheme}***@` : whole;
  const name = user.slice(0, colon);
  return `${scheme}${name.length >= 20 ? "***" : name}:***@`;
}
