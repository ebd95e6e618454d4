// Every code that a command can report. The policy's `check`, SARIF, the schema and the manual's
// test all read this table.

/** Advice is `off` until a policy gives it a level. */
export type FindingLevel = "error" | "warning" | "off";

export interface CodeInfo {
  /** The usual level. A held-back edit is only a warning, even under a code that is an error. */
  readonly level: FindingLevel;
  readonly description: string;
  /** Empty for a fault of the machine, the network or a package, which any command can meet. */
  readonly commands: readonly string[];
}

const EVERY_COMMAND = ["*"];

export const CODES = {
  ...reportedBy(["check"], {
    "drift": ["error", "A pin differs from what the policy asks."],
    "invalid-constraint": ["error", "Terraform rejects the constraint for this kind of pin."],
    "unsatisfiable-constraint": ["error", "The constraint admits no version."],
    "version-not-allowed": ["error", "A module that is not from a registry has a version."],
    "unbounded-provider": ["warning", "A root module's provider range has no upper bound."],
    "tier-order": ["warning", "A later tier's target is ahead of an earlier tier's."],
    "module-missing": [
      "warning",
      "A local module cannot be read, so its constraints were not checked.",
    ],
    "lock-missing-entry": ["error", "A required provider has no entry in the lock file."],
    "lock-platforms": ["warning", "A lock entry has fewer h1: hashes than lock.platforms."],
    "lock-no-zh": ["warning", "A lock entry has no zh: hash."],
    "lock-missing": ["off", "A root module needs providers, and has no lock file."],
    "exact-in-module": ["off", "A child module pins a provider to one version."],
    "unbounded-module": ["off", "A registry module's range has no upper bound."],
    "undeclared-provider": ["off", "A provider is used, but is not in required_providers."],
    "unused-provider": ["off", "A provider is in required_providers, but nothing uses it."],
    "ahead-of-target": [
      "off",
      "A pin or a locked version is above the target of one of its tiers.",
    ],
    "skips-tier": ["warning", "With -since: a tier gets a version that the tier before it lacks."],
    "tag-ref": ["off", "A git source names a tag, which can be moved, and not a commit."],
  }),
  ...reportedBy(["check", "update", "pin"], {
    "missing-version": ["warning", "A registry module or provider has no version."],
    "missing-ref": ["warning", "A git, Mercurial, OCI or tfr source names no ref, tag or version."],
    "branch-ref": ["warning", "A source follows a branch, or a tag that is not a version."],
    "commit-ref": ["warning", "A governed source names a commit with no version comment."],
    "version-expression": ["warning", "A version cannot be evaluated."],
    "source-expression": ["warning", "A source cannot be evaluated, and no rule matches it."],
    "computed-version": [
      "warning",
      "A version is behind its target, but is computed and cannot be edited.",
    ],
    "shared-definition": [
      "warning",
      "Something else uses the same version, and holds the edit back.",
    ],
    "stack-values": ["warning", "A stack passes a version that differs from its unit's ref."],
    "ambiguous-rule": ["error", "A rule is for an expression that names different dependencies."],
    "unreadable-version": ["warning", "A governed version is neither a version nor a range."],
    "excluded-version": ["warning", 'A "!=" stands between a pin and its target.'],
    "inexact-target": ["warning", "The target names no version that the pin could take."],
    "different-build": ["warning", "A pin and its target differ only in their build metadata."],
    "generated-file": ["warning", "A pin is in a file that is generated, and is not edited."],
    "shallow-commit": [
      "error",
      "A git source has depth= and a commit, which Terraform cannot fetch.",
    ],
    "missing-release": ["error", "A pinned tag or version does not exist."],
    "commit-mismatch": ["error", "A pinned commit is not the one that its comment's tag names."],
    "not-looked-up": ["warning", "With -verify: a source cannot list its releases."],
    "tool-version-conflict": [
      "error",
      "The nearest version file does not satisfy a root's constraints.",
    ],
    "protected-file": [
      "warning",
      "A version is defined in the policy or below .git, which are never edited.",
    ],
  }),
  ...reportedBy(["check", "update", "lock", "impact"], {
    "constraint-conflict": ["error", "The constraints of a root and its modules cannot all hold."],
    "invalid-configuration": ["error", "Terraform would reject the configuration."],
    "denied-version": ["error", "A pin, a target or a lock has a version that the policy denies."],
    "link-conflict": ["error", "Tiers that share a file through a link want different values."],
    "link-outside": ["error", "A file to be changed is a link to outside the tree."],
    "lock-stale": ["error", "A locked version no longer fits the constraints."],
    "lock-unreadable": ["error", "Terraform could not read the lock file."],
    "lock-unchecked": ["warning", "A lock file can be neither passed nor failed."],
    "lock-below-target": ["warning", "A locked version is below its tier's target."],
  }),
  ...reportedBy(["update", "bump", "pin"], {
    "shared-module": [
      "warning",
      "A provider's constraint moves in a module that several tiers call.",
    ],
    "lock-floats": [
      "warning",
      "With -as: a later run of the same commit may lock another version.",
    ],
    "tag-not-found": ["error", "The tag of a commit pin's target does not exist."],
    "not-pinnable": ["warning", "A ref cannot be replaced by a commit and a comment."],
    "upgrade-breaks": [
      "warning",
      "With -safe: the upgrade would break a call, so it was not made.",
    ],
    "plan-not-empty": [
      "warning",
      "With -empty-plan: the plan is not known to be empty, so the change was not made.",
    ],
    "upgrade-unknown": ["warning", "An upgrade cannot be judged."],
    "upgrade-review": ["warning", "With -safe: the upgrade was made, and its plan should be read."],
  }),
  ...reportedBy(["impact"], {
    "unknown-argument": ["error", "The new version lacks a variable that the call sets."],
    "missing-argument": [
      "error",
      "The new version requires a variable that the call does not set.",
    ],
    "unknown-output": ["error", "The new version lacks an output that the caller reads."],
    "unknown-resource": ["error", "The new provider lacks the type of a resource or data source."],
    "unknown-attribute": ["error", "The new version lacks an attribute that is read."],
    "argument-type": ["error", "A value does not fit its variable's type in the new version."],
    "missing-provider-alias": [
      "error",
      "The new version needs a provider configuration that is not passed.",
    ],
    "argument-ignored": ["warning", "The new version silently drops something that the call sets."],
    "resource-removed": [
      "warning",
      "The new version has lost a resource address, so Terraform would destroy it.",
    ],
    "downgrade": ["warning", "With -since: the new version is older than the one before it."],
    "default-changed": ["warning", "The new version changes a default that the call relies on."],
    "deprecated": ["warning", "The new version deprecates a variable or an output that is in use."],
  }),
  ...reportedBy(["lock", "update", "mirror"], {
    "lock-ahead": ["warning", "A new constraint would lower a locked version."],
    "lock-above-target": ["warning", "The version that was locked is above its tier's target."],
    "lock-engine": ["error", "The lock file is OpenTofu's, and the run is for Terraform."],
    "lock-contradicted": ["error", "A release has changed since it was locked."],
    "lock-unused-entry": ["warning", "A lock entry is no longer required."],
    "locked-version-gone": ["error", "The locked version is no longer offered."],
    "no-matching-version": ["error", "No published version fits the constraints."],
    "missing-platform": ["error", "A version has no package for a platform."],
    "module-not-installed": [
      "error",
      "A module that only Terraform can fetch is not in .terraform/modules.",
    ],
    "passed-over": ["warning", "A newer release is too young, or is denied."],
    "fewer-platforms": ["warning", "A new version has fewer h1: hashes than the old one had."],
    "hashes-unconfirmed": [
      "warning",
      "No package has a hash that was already locked for its version.",
    ],
    "unit-skipped": ["warning", "Only Terragrunt can tell what a unit requires."],
  }),
  ...reportedBy(["init"], {
    "no-tier": ["warning", "A folder or var file lies beside a tier, and has none."],
    "no-rule": ["warning", "No rule can move a pin."],
  }),
  ...reportedBy(["outdated"], {
    "no-release": ["warning", "No release satisfies a pin or a target."],
  }),
  ...reportedBy(EVERY_COMMAND, {
    "invalid-marker": ["error", "A hclsemver:pin comment does not mark exactly one version."],
    "byte-order-mark": [
      "warning",
      "A JSON file begins with a byte-order mark, which Terraform rejects.",
    ],
    "glob-pattern": ["warning", "A source pattern looks like a glob, but is a regular expression."],
    "unused-rule": ["warning", "A rule matches no pin."],
    "no-target": ["warning", "No target reaches a pin in one of the policy's files."],
    "empty-tier": ["warning", "A tier holds no file."],
    "unknown-key": ["warning", "The policy has a key or a code that means nothing."],
    "exact-range": ["warning", "The exact strategy has a range as its target."],
    "invalid-version": ["error", "A policy entry's version is invalid."],
    "invalid-strategy": ["error", "A strategy in the policy is invalid."],
    "invalid-force": ["error", "A force setting in the policy is invalid."],
    "invalid-pattern": ["error", "A source pattern in the policy is invalid."],
    "syntax": ["error", "A file cannot be scanned."],
    "encoding": ["error", "A file is not UTF-8."],
    "limit": ["error", "A file is too large or too deeply nested."],
    "io": ["error", "A file or folder cannot be read."],
  }),
  ...reportedBy([], {
    "usage": ["error", "The command line is not valid."],
    "internal": ["error", "A bug in hclsemver."],
    "permission": ["error", "The program lacks a permission that the command needs."],
    "unreadable": ["error", "A path cannot be read."],
    "unwritable": ["error", "A download cannot be written."],
    "read-only": ["error", "A file to be changed is read-only."],
    "write-failed": ["error", "A file could not be written."],
    "changed-since-read": ["error", "A file changed during the run, so it was not written."],
    "owner-changed": ["warning", "A file was written, but its owner could not be kept."],
    "diff-redacted": ["warning", "The diff hides a secret, so a part of it does not apply."],
    "no-policy": ["error", "The command needs a policy, and there is none."],
    "policy-exists": ["error", "init does not replace a policy without -force."],
    "policy-syntax": ["error", "The policy is not valid YAML or JSON."],
    "policy-shape": ["error", "The policy has a value of the wrong kind."],
    "policy-edit": ["error", "A target cannot be changed in the policy's text."],
    "not-literal": ["error", "A source or a version that a lock file depends on is not known."],
    "module-cycle": ["error", "Modules call each other in a cycle."],
    "module-escapes": ["error", "A local source leads out of its package."],
    "lock-orphan": ["warning", "A lock file's folder has no configuration."],
    "no-roots": ["warning", "No root module is selected."],
    "provider-not-required": [
      "error",
      "No selected root requires the provider that -provider names.",
    ],
    "bundle-file": ["error", "The bundle file is not valid."],
    "no-program": ["error", "A package holds no program."],
    "old-terraform": [
      "warning",
      "This Terraform does not look for providers in the bundle's layout.",
    ],
    "cli-config": ["error", "The CLI configuration is not valid."],
    "cli-config-missing": [
      "warning",
      "The CLI configuration that a variable names does not exist.",
    ],
    "credentials-helper": ["error", "The credentials helper failed."],
    "invalid-token": ["error", "A token cannot be sent."],
    "invalid-host": ["error", "A host name is not valid."],
    "invalid-url": ["error", "An address is not valid."],
    "invalid-proxy": ["error", "A proxy's address is not valid."],
    "invalid-source": ["error", "A module source is not valid."],
    "no-certificates": ["warning", "A file of certificates holds none."],
    "certificate": ["error", "A host's certificate is not trusted."],
    "proxy": ["error", "The proxy refused the request."],
    "unreachable": ["error", "A host cannot be reached."],
    "timeout": ["error", "A request or a program took too long."],
    "cancelled": ["error", "A request was cancelled."],
    "unauthorized": ["error", "A host wants credentials."],
    "forbidden": ["error", "A host refused the credentials."],
    "not-found": ["error", "A host does not have what was asked for."],
    "rate-limited": ["error", "A host gets too many requests."],
    "server-error": ["error", "A host has a fault of its own."],
    "bad-reply": ["error", "A host's reply is not valid."],
    "html-reply": ["error", "A host answered with an HTML page."],
    "no-service": ["error", "A host is not a registry of this kind."],
    "no-mirror": ["error", "A filesystem mirror does not exist."],
    "registry-warning": ["warning", "A registry has a warning about a provider."],
    "provider-protocol": ["error", "The engine cannot run this version of a provider."],
    "unsupported": ["error", "A source has a form that hclsemver cannot fetch."],
    "git": ["error", "git failed."],
    "git-missing": ["error", "git is not installed."],
    "git-address": ["error", "A git address is not valid."],
    "git-ref": ["error", "A repository does not have a ref."],
    "checksum-mismatch": ["error", "A download does not match its checksum."],
    "checksum-missing": ["error", "The signed checksums do not list a package."],
    "checksums-malformed": ["warning", "The signed checksums have a line that cannot be read."],
    "package-unhashable": ["error", "A package cannot be hashed."],
    "unsigned": ["error", "A package is not signed."],
    "openpgp-unreadable": ["error", "A key or a signature cannot be read."],
    "key-unreadable": ["error", "A signing key cannot be read."],
    "key-invalid": ["error", "A signing key is not valid."],
    "key-revoked": ["error", "A signing key has been revoked."],
    "signature-unreadable": ["error", "A signature cannot be read."],
    "signature-invalid": ["error", "A signature does not match what it signs."],
    "signature-unsupported": ["error", "A signature is of a kind that is not accepted."],
    "signature-expired": ["error", "A signature has expired."],
    "signature-unknown-key": ["error", "A signature is by none of the keys that were given."],
    "key-expired": ["warning", "A signing key has expired."],
    "signature-in-future": ["warning", "A signature is dated in the future."],
    "archive-damaged": ["error", "An archive is damaged."],
    "archive-unsupported": ["error", "An archive has a form that cannot be read."],
    "archive-too-large": ["error", "An archive unpacks to more than the limit."],
    "archive-unsafe-name": ["error", "An archive has a name that leads out of its folder."],
    "archive-unpack": ["error", "An archive could not be unpacked."],
    "zip-write": ["error", "A zip could not be written."],
  }),
};

export type Code = keyof typeof CODES;

export function isCode(text: string): text is Code {
  return Object.hasOwn(CODES, text);
}

function reportedBy<Name extends string>(
  commands: readonly string[],
  rows: Record<Name, readonly [FindingLevel, string]>,
): Record<Name, CodeInfo> {
  const entries = Object.entries<readonly [FindingLevel, string]>(rows)
    .map(([code, [level, description]]) => [code, { level, description, commands }]);
  return Object.fromEntries(entries);
}
