// Every command. The parser, the help and the shell completions are all made from this table.
import type { Format } from "../report/report.ts";
import { type FlagName, FLAGS, type Flags, type FlagSpec } from "./flag_table.ts";

/** What a command may keep, beside reading files. */
export type Privilege = "write" | "net" | "run" | "env" | "sys";

export interface CommandSpec {
  readonly summary: string;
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
  update: {
    summary: "apply the policy to the tree (the default)",
    operands: [PATHS],
    flags: [
      ...TREE,
      "tier",
      ...WRITES,
      "engine",
      "safe",
      "verify",
      "lock",
      "platform",
      "min-age",
      ...MIRRORS,
    ],
    formats: PLAIN,
    // git resolves the tags of commit pins.
    privileges: (flags) =>
      flags.lock || flags.safe || flags.verify ? [...DOWNLOAD] : [...writing(flags), "run", "env"],
  },
  check: {
    summary: "gate for CI: drift, bad pins, stale locks",
    operands: [PATHS],
    flags: [...TREE, "tier", "strict", "verify", "engine"],
    formats: [...PLAIN, "github", "markdown", "sarif"],
    // The key of a source with sshkey= goes to a temporary file.
    privileges: (flags) => flags.verify ? [...DOWNLOAD] : [],
  },
  list: {
    summary: "show every pin, by tier",
    operands: [PATHS],
    flags: [...TREE, "tier", "kind", "source"],
    formats: [...PLAIN, "markdown", "html"],
    privileges: () => [],
  },
  init: {
    summary: "write a policy that describes the tree as it is",
    operands: [],
    flags: [...TREE, "force", "highest", ...WRITES],
    formats: PLAIN,
    privileges: writing,
  },
  promote: {
    summary: "give tier TO the targets of tier FROM",
    operands: ["FROM", "TO"],
    flags: [...TREE, "source", ...WRITES],
    formats: PLAIN,
    privileges: writing,
  },
  outdated: {
    summary: "show pins beside the newest releases",
    operands: [PATHS],
    flags: [...TREE, "tier", "kind", "source", "pre", "exit-code", "engine", "releases-url"],
    formats: [...PLAIN, "markdown", "html"],
    privileges: () => [...DOWNLOAD],
  },
  bump: {
    summary: "raise TIER's targets to the newest releases",
    operands: ["TIER"],
    flags: [
      ...TREE,
      "source",
      "level",
      "pre",
      "min-age",
      "safe",
      ...WRITES,
      "engine",
      "releases-url",
    ],
    formats: PLAIN,
    // The dates of git tags need a fetch into a temporary folder.
    privileges: () => [...DOWNLOAD],
  },
  impact: {
    summary: "say which module calls an upgrade would break",
    operands: [PATHS],
    flags: [...TREE, "tier", "source", "latest", "to", "min-age", "engine"],
    formats: [...PLAIN, "github", "markdown", "sarif", "html"],
    privileges: () => [...DOWNLOAD],
  },
  pin: {
    summary: "turn git tags into commit pins",
    operands: [PATHS],
    flags: [...TREE, "tier", "source", "undo", ...WRITES],
    formats: PLAIN,
    // The key of a source with sshkey= goes to a temporary file, in a dry run too.
    privileges: () => ["write", "run", "env"],
  },
  lock: {
    summary: "write .terraform.lock.hcl in every root module",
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
  mirror: {
    summary: "build a provider mirror for the tree",
    operands: ["OUT"],
    flags: [...TREE, "tier", "platform", "dry-run", "engine"],
    formats: PLAIN,
    privileges: () => [...DOWNLOAD],
  },
  bundle: {
    summary: "zip Terraform with providers, for an air gap",
    operands: ["FILE"],
    flags: ["os", "arch", "plugin-dir", "out", "signing-key", "releases-url", "dry-run"],
    formats: PLAIN,
    privileges: () => [...DOWNLOAD],
  },
  completion: {
    summary: "print completions for bash, zsh or fish",
    operands: ["SHELL"],
    flags: [],
    formats: ["text"],
    privileges: () => [],
  },
};
