// Every command. The parser, the help and the shell completions are all made from this table.
import type { Format } from "../report/report.ts";
import { type FlagName, FLAGS, type Flags, type FlagSpec } from "./flag_table.ts";

/** What a command may keep, beside reading files. */
export type Privilege = "write" | "net" | "run" | "env" | "sys";

/** The groups of the help, in its order. */
export const PURPOSES = [
  "Start",
  "Apply and check the policy",
  "Upgrade",
  "Lock what is installed",
  "Work without a network",
  "Shell",
] as const;

type Example = readonly [args: string, effect: string];

export interface CommandSpec {
  readonly summary: string;
  readonly purpose: typeof PURPOSES[number];
  /** For the help: the arguments after the command's name, and what they do. */
  readonly examples: readonly [Example, Example];
  /** As the help shows them. `[PATH...]` takes any number; every other word takes one. */
  readonly operands: readonly string[];
  readonly flags: readonly FlagName[];
  readonly formats: readonly Format[];
  privileges(flags: Flags): Privilege[];
}

export const COMMON_FLAGS: readonly FlagName[] = ["format", "quiet", "verbose", "help", "version"];

export const PATHS = "[PATH...]";

const TREE = ["config", "dir", "env"] as const;
const WRITES = ["dry-run", "diff"] as const;
const SCHEMAS = ["providers", "schemas"] as const;
const MIRRORS = ["fs-mirror", "net-mirror"] as const;
// "run" is for git and credentials helpers, and "sys" for the system's certificates.
const LOOK_UP = ["net", "run", "env", "sys"] as const;
// Downloads go to a temporary folder, in a dry run too.
const DOWNLOAD = [...LOOK_UP, "write"] as const;
const PLAIN = ["text", "json"] as const;

export function choicesOf(name: FlagName, command: CommandSpec): readonly string[] | undefined {
  return name === "format" ? command.formats : (FLAGS[name] as FlagSpec).choices;
}

function writing(flags: Flags): Privilege[] {
  return flags.dryRun ? [] : ["write"];
}

export const COMMANDS: Readonly<Record<string, CommandSpec>> = {
  init: {
    summary: "write a policy that describes the tree as it is",
    purpose: "Start",
    examples: [
      ["-dry-run", "print the policy, and write nothing"],
      ["-highest", "take each tier's highest versions, to bring the rest up to them"],
    ],
    operands: [],
    flags: [...TREE, "force", "highest", ...WRITES],
    formats: PLAIN,
    privileges: writing,
  },
  list: {
    summary: "show every pin, by tier",
    purpose: "Start",
    examples: [
      ["-source vpc -verbose", "show each pin of one module, with its file and line"],
      ["-format html > versions.html", "write one page for the whole tree"],
    ],
    operands: [PATHS],
    flags: [...TREE, "tier", "as", "kind", "source", "also"],
    formats: [...PLAIN, "markdown", "html"],
    privileges: () => [],
  },
  update: {
    summary: "apply the policy to the tree (the default)",
    purpose: "Apply and check the policy",
    examples: [
      ["-tier dev -dry-run -diff", "show what would change in dev"],
      ["-safe -lock", "make the changes that break no call, and refresh lock files"],
    ],
    operands: [PATHS],
    flags: [
      ...TREE,
      "tier",
      "as",
      ...WRITES,
      "engine",
      "safe",
      "empty-plan",
      ...SCHEMAS,
      "verify",
      "lock",
      "platform",
      "min-age",
      ...MIRRORS,
    ],
    formats: PLAIN,
    // git resolves the tags of commit pins.
    privileges: (flags) =>
      flags.lock || flags.safe || flags.emptyPlan || flags.verify
        ? [...DOWNLOAD]
        : [...writing(flags), "run", "env"],
  },
  check: {
    summary: "gate for CI: drift, bad pins, stale locks",
    purpose: "Apply and check the policy",
    examples: [
      ["-strict", "fail on warnings too"],
      ["-format github", "annotate a pull request"],
    ],
    operands: [PATHS],
    flags: [...TREE, "tier", "as", "since", "strict", "verify", "engine", "also"],
    formats: [...PLAIN, "github", "markdown", "sarif"],
    // The key of a source with sshkey= goes to a temporary file.
    privileges: (flags) =>
      flags.verify ? [...DOWNLOAD] : flags.since === undefined ? [] : ["run", "env"],
  },
  outdated: {
    summary: "show pins beside the newest releases",
    purpose: "Upgrade",
    examples: [
      ["-tier prd", "show what is newer than prd's pins"],
      ["-kind provider -exit-code", "fail if a provider or its lock is behind"],
    ],
    operands: [PATHS],
    flags: [
      ...TREE,
      "tier",
      "kind",
      "source",
      "pre",
      "exit-code",
      "engine",
      "releases-url",
      "also",
    ],
    formats: [...PLAIN, "markdown", "html"],
    privileges: () => [...DOWNLOAD],
  },
  impact: {
    summary: "say which calls and roots an upgrade would break",
    purpose: "Upgrade",
    examples: [
      ["-since main", "judge the versions that this branch changes"],
      ["-source vpc -to 6.0.0", "judge one version of one module"],
    ],
    operands: [PATHS],
    flags: [
      ...TREE,
      "tier",
      "as",
      "since",
      "source",
      "latest",
      "to",
      "min-age",
      ...SCHEMAS,
      ...MIRRORS,
      "engine",
      "also",
    ],
    formats: [...PLAIN, "github", "markdown", "sarif", "html"],
    privileges: () => [...DOWNLOAD],
  },
  bump: {
    summary: "raise TIER's targets to the newest releases",
    purpose: "Upgrade",
    examples: [
      ["dev -level minor", "take no new major version"],
      ["dev -safe -min-age 7d", "take releases that are a week old and break no call"],
    ],
    operands: ["TIER"],
    flags: [
      ...TREE,
      "source",
      "level",
      "pre",
      "min-age",
      "safe",
      "empty-plan",
      ...SCHEMAS,
      ...MIRRORS,
      ...WRITES,
      "engine",
      "releases-url",
    ],
    formats: PLAIN,
    // The dates of git tags need a fetch into a temporary folder.
    privileges: () => [...DOWNLOAD],
  },
  promote: {
    summary: "give tier TO the targets of tier FROM",
    purpose: "Upgrade",
    examples: [
      ["dev stg", "give stg all of dev's targets"],
      ["stg prd -source vpc", "promote one module"],
    ],
    operands: ["FROM", "TO"],
    flags: [...TREE, "source", ...WRITES],
    formats: PLAIN,
    privileges: writing,
  },
  lock: {
    summary: "write .terraform.lock.hcl in every root module",
    purpose: "Lock what is installed",
    examples: [
      ["-platform linux_amd64 -platform darwin_arm64", "lock every root for two platforms"],
      ["-tier dev -upgrade", "take the newest providers that fit, in dev"],
    ],
    operands: [PATHS],
    flags: [
      ...TREE,
      "tier",
      "platform",
      "upgrade",
      "min-age",
      "prune",
      "provider",
      ...MIRRORS,
      ...WRITES,
      "engine",
    ],
    formats: PLAIN,
    privileges: () => [...DOWNLOAD],
  },
  pin: {
    summary: "turn git tags into commit pins",
    purpose: "Lock what is installed",
    examples: [
      ["-tier prd", "pin prd's git modules to commits"],
      ["-undo", "go back to tags"],
    ],
    operands: [PATHS],
    flags: [...TREE, "tier", "source", "undo", ...WRITES],
    formats: PLAIN,
    // The key of a source with sshkey= goes to a temporary file, in a dry run too.
    privileges: () => ["write", "run", "env"],
  },
  mirror: {
    summary: "build a provider mirror for the tree",
    purpose: "Work without a network",
    examples: [
      ["providers -platform linux_amd64", "fill the folder providers"],
      ["providers -tier prd -dry-run", "show what prd would add to it"],
    ],
    operands: ["OUT"],
    flags: [...TREE, "tier", "platform", "dry-run", "engine"],
    formats: PLAIN,
    privileges: () => [...DOWNLOAD],
  },
  bundle: {
    summary: "zip Terraform with providers, for an air gap",
    purpose: "Work without a network",
    examples: [
      ["bundle.hcl -os linux -arch amd64", "build the zip for Linux"],
      ["bundle.hcl -signing-key hashicorp.asc", "also verify Terraform's signature"],
    ],
    operands: ["FILE"],
    flags: ["os", "arch", "plugin-dir", "out", "signing-key", "releases-url", "dry-run"],
    formats: PLAIN,
    privileges: () => [...DOWNLOAD],
  },
  completion: {
    summary: "print completions for bash, zsh or fish",
    purpose: "Shell",
    examples: [
      ["bash > /etc/bash_completion.d/hclsemver", "install them for bash"],
      ["fish | source", "load them into this fish"],
    ],
    operands: ["SHELL"],
    flags: [],
    formats: ["text"],
    privileges: () => [],
  },
};
