// Valid files in which module blocks hide among look-alikes in comments, strings and heredocs.
import type { Random } from "./random.ts";

const DECOY = 'module "decoy" { version = "0.0.1" }';
const STRING_PIECES = [
  "a",
  " ",
  "#",
  "//",
  "/*",
  "{",
  "}",
  "[",
  ")",
  '\\"',
  "\\\\",
  "\\n",
  "\\u00e9",
  "é日",
  "$ ",
  "% ",
  "$${x",
  "%%{x",
  "<<EOT",
  "'",
];
const HEREDOC_PIECES = ['"', "\\", "#", "}", "{", " EOT x", "EOTX", "$${x", "$ ", "/*", "é", DECOY];

class Generator {
  readonly newline: string;

  constructor(readonly random: Random) {
    this.newline = random.pick(["\n", "\n", "\r\n"]);
  }

  lineEnd(): string {
    return this.random.pick(["", "", " ", ` # ${DECOY}`, ' // "{', " /* } */"]) + this.newline;
  }

  string(depth: number): string {
    const pieces = this.random.some(4, () => {
      if (depth === 0 || this.random.below(4) > 0) return this.random.pick(STRING_PIECES);
      const inner = this.inline(depth - 1);
      return this.random.pick([
        `\${${inner}}`,
        `\${~ ${inner} ~}`,
        `%{ if var.x }\${${inner}}%{ endif }`,
      ]);
    });
    return `"${pieces.join("")}"`;
  }

  inline(depth: number): string {
    const inner = () => this.inline(depth - 1);
    if (depth === 0) return this.random.pick(["1", "var.größe", "true", "null", this.string(0)]);
    return this.random.pick([
      () => this.string(depth),
      () => `[${this.random.some(3, inner).join(", ")}]`,
      () => `{ ${this.random.some(2, (at) => `k${at} = ${inner()}`).join(", ")} }`,
      () => `f(${inner()}, /* ) */ ${inner()})`,
      () => `(var.a < var.b ? ${inner()} : var.c / 2)`,
      () => `[for x in var.y : ${inner()} if x != "]"]`,
    ])();
  }

  heredoc(): string {
    const lines = this.random.some(
      3,
      () =>
        this.random.some(
          3,
          () =>
            this.random.below(5) > 0 ? this.random.pick(HEREDOC_PIECES) : `\${${this.inline(1)}}`,
        )
          .join(" "),
    );
    const [open, close] = this.random.pick([["<<EOT", "EOT"], ["<<-EOT", "    EOT"], [
      "<<EOT",
      "  EOT",
    ]]);
    return [open, ...lines, close, ""].join(this.newline);
  }

  filler(index: number, depth: number): string {
    return this.random.pick([
      () => `  a${index} = ${this.inline(2)}${this.lineEnd()}`,
      () => `  größe${index}\t=${this.heredoc()}`,
      () =>
        `  m${index} = {${this.lineEnd()}    version = "7.7.7"${this.lineEnd()}  }${this.lineEnd()}`,
      () => `/* ${DECOY}${this.newline} */${this.newline}`,
      () => `  one { version = "8.8.8" }${this.lineEnd()}`,
      () => depth > 0 ? this.block("inner", [], depth - 1) : this.newline,
    ])();
  }

  block(header: string, lines: string[], depth: number): string {
    const body = this.random.some(4, (index) => this.filler(index, depth));
    for (const line of lines) {
      body.splice(this.random.below(body.length + 1), 0, line + this.lineEnd());
    }
    return `${header} {${this.lineEnd()}${body.join("")}}${this.lineEnd()}`;
  }

  topLevel(index: number): string {
    const { random } = this;
    const version = `${random.below(4)}.${random.below(3)}.0`;
    const header = random.pick([
      `module "m${index}"`,
      `module m${index}`,
      `module /* x */ "m${index}"`,
    ]);
    return random.pick([
      () => this.block(`resource "helm_release" "r${index}"`, [`  version = "${version}"`], 2),
      () =>
        this.block(header, [
          '  source = "acme/vpc/aws"',
          `\tversion="${random.pick(["", "~> ", "= "])}${version}"`,
        ], 1),
      () =>
        this.block(header, [
          `  source = "git::https://example.com/acme/vpc.git//é?ref=v${version}&depth=1"`,
        ], 1),
      () => this.block(header, ['  source = "acme/vpc/aws"'], 1),
      () => `${header} { source = "acme/vpc/aws" }${this.lineEnd()}`,
    ])();
  }
}

export function generatedHcl(random: Random): string {
  const generator = new Generator(random);
  return random.some(5, (index) => generator.topLevel(index)).join("");
}
