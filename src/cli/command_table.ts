// Every command. Each is loaded only when it runs, so that none pays for another's code.
import type { Format, Report } from "../report/report.ts";
import { type FlagName, FLAGS, type Flags, type FlagSpec } from "./flag_table.ts";
import type { Invocation } from "./invocation.ts";

/** What a command may keep, beside reading files. */
export type Privilege = "write" | "net" | "run" | "env";

export interface CommandSpec {
  readonly summary: string;
  /** As the help shows them. `[PATH...]` takes any number; every other word takes one. */
  readonly operands: readonly string[];
  readonly flags: readonly FlagName[];
  readonly formats: readonly Format[];
  privileges(flags: Flags): Privilege[];
  load(): Promise<{ run(invocation: Invocation): Promise<Report> }>;
}

export const COMMON_FLAGS: readonly FlagName[] = ["format", "quiet", "verbose", "help", "version"];

export const PATHS = "[PATH...]";

const TREE = ["config", "dir"] as const;
const WRITES = ["dry-run", "diff"] as const;
const PLAIN = ["text", "json"] as const;

export function choicesOf(name: FlagName, command: CommandSpec): readonly string[] | undefined {
  return name === "format" ? command.formats : (FLAGS[name] as FlagSpec).choices;
}

function writing(flags: Flags): Privilege[] {
  return flags["dry-run"] ? [] : ["write"];
}

export const COMMANDS: Readonly<Record<string, CommandSpec>> = {
  update: {
    summary: "apply the policy to the tree (the default)",
    operands: [PATHS],
    flags: [...TREE, "tier", ...WRITES, "engine"],
    formats: PLAIN,
    privileges: writing,
    load: () => import("./commands/update.ts"),
  },
  check: {
    summary: "gate for CI: drift, bad pins, stale locks",
    operands: [PATHS],
    flags: [...TREE, "tier", "strict", "engine"],
    formats: [...PLAIN, "github", "markdown", "sarif"],
    privileges: () => [],
    load: () => import("./commands/check.ts"),
  },
  list: {
    summary: "show every pin, by tier",
    operands: [PATHS],
    flags: [...TREE, "tier", "kind", "source"],
    formats: [...PLAIN, "markdown"],
    privileges: () => [],
    load: () => import("./commands/list.ts"),
  },
  init: {
    summary: "write a policy that describes the tree as it is",
    operands: [],
    flags: [...TREE, "force", ...WRITES],
    formats: PLAIN,
    privileges: writing,
    load: () => import("./commands/init.ts"),
  },
  promote: {
    summary: "give tier TO the targets of tier FROM",
    operands: ["FROM", "TO"],
    flags: [...TREE, "source", ...WRITES],
    formats: PLAIN,
    privileges: writing,
    load: () => import("./commands/promote.ts"),
  },
};
