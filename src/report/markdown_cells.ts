// Short pieces of the Markdown of `impact`, cut so that no one of them can fill a pull request.
import { counted, sanitizeForDisplay } from "./layout.ts";
import { markdownCode, markdownText } from "./markdown.ts";

const MAX_CELL_LENGTH = 400;

export function leftOut(count: number, noun: string): string[] {
  return count > 0
    ? [`And ${counted(count, `more ${noun}`)}. \`hclsemver impact -verbose\` lists them.`, ""]
    : [];
}

/** A message, with what it quotes and the addresses in it as code. */
export function sentence(message: string): string {
  return cut(message).split(
    /((?<!\[)"[^"[\]]+"(?!\])|(?<=has |have |creates | of )[\w-]+\.[\w.-]+(?=, so))/,
  )
    .map((part, at) => at % 2 === 0 ? markdownText(part) : code(part.replace(/^"|"$/g, ""))).join(
      "",
    );
}

export function text(plain: string): string {
  return markdownText(cut(plain));
}

export function code(plain: string): string {
  return plain.includes("@") ? text(plain) : markdownCode(cut(plain));
}

export function cut(plain: string): string {
  return plain.length > MAX_CELL_LENGTH
    ? `${sanitizeForDisplay(plain).slice(0, MAX_CELL_LENGTH)}…`
    : plain;
}
