import { redact } from "../base/redact.ts";

const MAX_LENGTH = 600;

/** Text from a server or a program, made fit for a message: one line, short, without secrets. */
export function excerpt(text: string, secrets: readonly (string | undefined)[] = []): string {
  for (const secret of secrets) if (secret) text = text.replaceAll(secret, "***");
  const line = redact(text).replace(/[\p{Cc}\p{Cf}\s]+/gu, " ").trim();
  return line.length > MAX_LENGTH ? `${line.slice(0, MAX_LENGTH)}...` : line;
}
