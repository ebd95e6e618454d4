import assert from "node:assert/strict";
import { redact } from "../../src/base/redact.ts";
import { normalizeSource } from "../../src/pins/dependency.ts";
import { sanitizeForDisplay } from "../../src/report/layout.ts";

Deno.test("a secret is hidden however it was pasted", () => {
  for (
    const source of [
      "git::https://ci:Sec/Ret@example.com/r.git?ref=v1",
      "git::https://ci:Sec?Ret@example.com/r.git",
      "https://ci:a/Sec@Ret@example.com/a.zip",
      "https://ci:1Sec//Ret@example.com/a.zip",
      '"https://ci:Sec" is no git address',
      "https://Sec@example.com/r",
      "https://example.com/a.zip?api_key=Sec&X-Amz-Signature=Ret",
    ]
  ) assert.doesNotMatch(sanitizeForDisplay(source) + normalizeSource(source), /sec|ret/i, source);
});

Deno.test("what is no secret stays", () => {
  for (
    const text of [
      "https://example.com:8443/a@b?ref=v1",
      "cannot reach https://127.0.0.1:8443: refused",
      "https://[::1]:8443/a",
      "ssh://git@example.com:org/repo",
      'git::ssh://example.com/r?sshkey=${get_env("KEY")}',
      "https://ci:${var.token}@example.com/r",
    ]
  ) assert.equal(redact(text), text);
});
