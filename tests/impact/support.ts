import type { Plan } from "../../src/impact/plan.ts";
import { hclsemver, hclsemverJson } from "../support/cli.ts";
import { GitRepository } from "../support/git.ts";
import { type Files, Tree } from "../support/tree.ts";

export const ADDRESS = "https://git.example.com/acme/app.git";

export interface JsonFinding {
  code: string;
  severity: string;
  subject: string;
  file: string;
  line: number;
  renamedTo?: string;
  moved?: string;
  message: string;
}

export interface JsonUpgrade {
  file: string;
  line: number;
  name: string;
  user: string;
  tier: string | null;
  from: string;
  to: string;
  verdict: string;
  findings: JsonFinding[];
  unread: string[];
  plan: Plan;
}

export function sourceAt(ref: string, subdir = ""): string {
  return `git::${ADDRESS}${subdir && `//${subdir}`}?ref=${ref}`;
}

/** A `module` block. Its source is on its second line, and `body` starts on the third. */
export function call(name: string, body = "", ref = "v1.0.0", subdir = ""): string {
  return `module "${name}" {\n  source = "${sourceAt(ref, subdir)}"\n${body}\n}\n`;
}

export function policyFor(version: string): string {
  return `tiers: [dev, prd]\nmodules:\n  - source: acme/app\n    versions: { "*": "${version}" }\n`;
}

/** A module's repository, a tree that calls it, and a cache. The policy asks for 2.0.0. */
export class Scene implements Disposable {
  readonly repository: GitRepository;
  readonly tree: Tree;
  /** With no method of installation, no registry is asked for the versions of a provider. */
  readonly home = new Tree({ "cli.tfrc": "provider_installation {\n}\n" });
  env: Record<string, string>;

  /** Each version is all of its files, or the text of `main.tf`. */
  static async of(versions: Record<string, Files | string>, files: Files): Promise<Scene> {
    const scene = new Scene(await GitRepository.create(), files);
    for (const [tag, content] of Object.entries(versions)) await scene.release(tag, content);
    return scene;
  }

  private constructor(repository: GitRepository, files: Files) {
    this.repository = repository;
    this.tree = new Tree({ "versions.yaml": policyFor("2.0.0"), ...files });
    this.env = {
      ...repository.standInFor(ADDRESS),
      HCLSEMVER_CACHE_DIR: this.home.path("cache"),
      TF_CLI_CONFIG_FILE: this.home.path("cli.tfrc"),
    };
  }

  async release(tag: string, content: Files | string, date?: string): Promise<string> {
    await this.repository.git("rm", "-r", "--quiet", "--ignore-unmatch", ".");
    const files = typeof content === "string" ? { "main.tf": content } : content;
    return await this.repository.release(tag, files, date);
  }

  run(...args: string[]) {
    return hclsemver(this.tree, args, this.env);
  }

  json(...args: string[]) {
    return hclsemverJson(this.tree, args, this.env);
  }

  async upgrades(...args: string[]): Promise<JsonUpgrade[]> {
    return (await this.json("impact", ...args)).upgrades;
  }

  /** By the name of each call: its verdict, and its findings as `code subject`. */
  async byName(...args: string[]): Promise<Record<string, string>> {
    return Object.fromEntries(
      (await this.upgrades(...args)).map((one) => [one.name, summary(one)]),
    );
  }

  [Symbol.dispose](): void {
    for (const one of [this.repository, this.tree, this.home]) one[Symbol.dispose]();
  }
}

export function summary({ verdict, findings }: JsonUpgrade): string {
  return [verdict, ...findings.map(({ code, subject }) => `${code} ${subject}`)].join(", ");
}

/** Each finding as `code subject file:line`. */
export function placed({ findings }: JsonUpgrade): string[] {
  return findings.map(({ code, subject, file, line }) => `${code} ${subject} ${file}:${line}`);
}

export function variable(name: string, ...settings: string[]): string {
  return `variable "${name}" {\n${settings.map((one) => `  ${one}\n`).join("")}}\n`;
}

export function output(name: string, ...settings: string[]): string {
  return `output "${name}" {\n  value = "${name}"\n${
    settings.map((one) => `  ${one}\n`).join("")
  }}\n`;
}

export function resource(name: string, body = ""): string {
  return `resource "terraform_data" "${name}" {\n${body}\n}\n`;
}

export function needs(provider: string, constraint: string): string {
  return `terraform {\n  required_providers {\n    ${provider} = { source = "hashicorp/${provider}", version = "${constraint}" }\n  }\n}\n`;
}
