// Every flag. The parser, the help and the shell completions are all made from this table.

export interface FlagSpec {
  readonly help: string;
  /** The name of its value. A flag without one is a switch. */
  readonly value?: string;
  readonly repeats?: boolean;
  readonly choices?: readonly string[];
}

export const FLAGS = {
  "config": { value: "FILE", help: "the policy (default: versions.yaml, .yml or .json)" },
  "dir": { value: "DIR", help: "the tree (default: ./work if there is one, else .)" },
  "tier": { value: "NAME", repeats: true, help: "only the files of this tier" },
  "as": { value: "TIER", help: "take the tree as this tier alone would have it" },
  "env": { value: "NAME=VALUE", repeats: true, help: "an environment variable for get_env" },
  "dry-run": { help: "show what would change, and write nothing" },
  "diff": { help: "print the changes as a unified diff" },
  "strict": { help: "exit with 1 on warnings too" },
  "kind": {
    value: "KIND",
    repeats: true,
    choices: ["module", "provider", "core"],
    help: "only this kind of pin",
  },
  "source": { value: "PATTERN", repeats: true, help: "only sources that match this pattern" },
  "force": { help: "replace an existing policy" },
  "engine": {
    value: "NAME",
    choices: ["terraform", "opentofu"],
    help: "whose registry and files to use",
  },
  "pre": { help: "count pre-releases too" },
  "exit-code": { help: "exit with 1 if anything is newer" },
  "level": { value: "LEVEL", choices: ["patch", "minor", "major"], help: "the largest step" },
  "min-age": { value: "AGE", help: "pass over releases younger than this, such as 7d" },
  "latest": { help: "judge the newest releases, and not the policy's targets" },
  "to": { value: "VERSION", help: "judge this version of what -source names" },
  "safe": { help: "take only the upgrades that break and destroy nothing" },
  "empty-plan": { help: "take only the module upgrades with an empty plan" },
  "providers": { help: "run the providers, to judge resources by their schemas" },
  "schemas": { value: "DIR", help: "judge resources by the provider schemas in this folder" },
  "since": { value: "REF", help: "compare with the merge base of this git ref" },
  "verify": { help: "go online, and confirm that versions and commits exist" },
  "undo": { help: "turn commit pins back into tags" },
  "highest": { help: "take each tier's highest version, not its lowest" },
  "releases-url": { value: "URL", help: "where releases of Terraform or OpenTofu are" },
  "lock": { help: "also refresh lock files that are stale or behind" },
  "platform": {
    value: "OS_ARCH",
    repeats: true,
    help: "default: lock.platforms, else this machine's",
  },
  "upgrade": { help: "take the newest versions that fit" },
  "prune": { help: "drop entries that are no longer required" },
  "provider": { value: "ADDRESS", repeats: true, help: "only this provider" },
  "fs-mirror": { value: "DIR", help: "take providers from this folder" },
  "net-mirror": { value: "URL", help: "take providers from this network mirror" },
  "os": { value: "OS", help: "the bundle's system (default: this machine's)" },
  "arch": { value: "ARCH", help: "the bundle's processor (default: this machine's)" },
  "plugin-dir": { value: "DIR", help: "local providers (default: ./.plugins, then ./plugins)" },
  "out": { value: "DIR", help: "where to put the bundle (default: .)" },
  "signing-key": { value: "FILE", help: "the OpenPGP key that signed Terraform's checksums" },
  "format": { value: "FORMAT", help: "how to print the result" },
  "also": { value: "FORMAT=FILE", repeats: true, help: "also write this format to a file" },
  "quiet": { help: "print only errors and the result itself" },
  "verbose": { help: "list everything, with nothing folded or shortened" },
  "help": { help: "show this help" },
  "version": { help: "show the version" },
} as const satisfies Record<string, FlagSpec>;

export type FlagName = keyof typeof FLAGS;

type ValueOf<Spec> = Spec extends { choices: readonly (infer Choice)[] } ? Choice : string;

type CamelCase<Name> = Name extends `${infer Head}-${infer Tail}` ? `${Head}${Capitalize<Tail>}`
  : Name;

/** The key of a flag in `Flags`: `dryRun` for `-dry-run`. */
export function optionName(flag: string): string {
  return flag.replace(/-(\w)/, (_, letter) => letter.toUpperCase());
}

/** The parsed flags: a switch is a boolean, and one that repeats is a list. */
export type Flags = {
  readonly [Name in FlagName as CamelCase<Name>]: typeof FLAGS[Name] extends { repeats: true }
    ? readonly ValueOf<typeof FLAGS[Name]>[]
    : typeof FLAGS[Name] extends { value: string } ? ValueOf<typeof FLAGS[Name]> | undefined
    : boolean;
};
