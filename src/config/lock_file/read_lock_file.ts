import { attempt, Failure, failureFrom } from "../../base/diagnostic.ts";
import { childOf } from "../../base/path.ts";
import type { SourceFile } from "../../base/source_file.ts";
import type { Engine } from "../engine.ts";
import { LOCK_FILE } from "../file_kind.ts";
import type { Folder } from "../loader.ts";
import {
  formatProviderAddress,
  isBuiltIn,
  parseProviderAddress,
  type ProviderAddress,
} from "../provider_address.ts";
import type { Block, Body, Expression } from "../../hcl/syntax.ts";
import { parseConstraint } from "../../version/constraint.ts";
import { formatVersion, parseVersion, type Version } from "../../version/version.ts";
import { constraintsText, firstLineOf, type LockEntry } from "./lock_file.ts";

export interface LockFile {
  /** Relative to the tree. */
  readonly path: string;
  readonly bytes: Uint8Array;
  /** By the provider's full address. */
  readonly entries: ReadonlyMap<string, LockEntry & { readonly line: number }>;
  /** Going by its header. */
  readonly writtenBy: Engine;
}

export function lockPathOf(folder: string): string {
  return childOf(folder, LOCK_FILE);
}

/**
 * The lock file of a folder, if it has one. Reading is as strict as Terraform's, and what Terraform
 * would refuse is a `Failure` with the code `lock-unreadable`.
 */
export function readLockFile(folder: Folder): LockFile | undefined {
  if (!folder.has(LOCK_FILE)) return undefined;
  const { path, source: file, content: { parsed: { body, fault } } } = folder.file(LOCK_FILE);
  // Terraform could read that file.
  if (fault?.code === "link-outside") throw failureFrom(fault, { file: path });
  const entries = fault ?? attempt(() => readEntries(file, body!));
  if (entries instanceof Failure) {
    throw new Failure(
      "lock-unreadable",
      `Terraform cannot read the lock file: ${entries.message}`,
      {
        line: 1,
        ...entries.place,
        file: path,
        fix: 'repair it, or delete it and run "hclsemver lock"',
      },
    );
  }
  const header = firstLineOf("opentofu");
  const isTofu = file.spells(file.start, file.start + header.length, header);
  return { path, bytes: file.bytes, entries, writtenBy: isTofu ? "opentofu" : "terraform" };
}

function readEntries(file: SourceFile, body: Body): LockFile["entries"] {
  // Terraform reserves `module` blocks, and drops them when it writes.
  allowOnly(file, body, { blocks: ["provider", "module"], attributes: [] });
  const entries = new Map<string, LockEntry & { line: number }>();
  for (const block of body.blocks("provider", 1)) {
    const entry = readEntry(file, block);
    const name = formatProviderAddress(entry.address);
    if (entries.has(name)) throw file.failureAt(block.start, `${name} is locked twice`);
    entries.set(name, { ...entry, line: file.lineAt(block.start) });
  }
  return entries;
}

function readEntry(file: SourceFile, block: Block): LockEntry {
  const address = readAddress(file, block);
  allowOnly(file, block.body, { blocks: [], attributes: ["version", "constraints", "hashes"] });
  const valueOf = (name: string) => block.body.attribute(name)?.value;
  const [version, constraints, hashes] = ["version", "constraints", "hashes"].map(valueOf);
  if (!version) throw file.failureAt(block.start, 'the entry has no "version"');
  return {
    address,
    version: readVersion(file, version),
    constraints: constraints ? readConstraints(file, constraints) : "",
    hashes: hashes ? readHashes(file, hashes) : [],
  };
}

function allowOnly(
  file: SourceFile,
  body: Body,
  allowed: { blocks: string[]; attributes: string[] },
): void {
  const attributeStarts = new Set(body.attributes().map(({ start }) => start));
  for (const { name, start } of body.names()) {
    const known = attributeStarts.has(start) ? allowed.attributes : allowed.blocks;
    if (!known.includes(name)) throw file.failureAt(start, `"${name}" is not expected here`);
  }
}

function readAddress(file: SourceFile, { labels, start }: Block): ProviderAddress {
  const [label = ""] = labels;
  const address = labels.length === 1 ? parseProviderAddress(label, "terraform") : undefined;
  if (!address || isBuiltIn(address)) {
    throw file.failureAt(start, "the block is not labelled with a provider that can be locked");
  }
  requireForm(file, start, { written: label, normal: formatProviderAddress(address) });
  return address;
}

function readVersion(file: SourceFile, value: Expression): Version {
  const written = stringOf(file, value);
  const version = parseVersion(written);
  if (!version || version.parts.length > 3) {
    throw file.failureAt(value.start, `"${written}" is not a version`);
  }
  requireForm(file, value.start, { written, normal: formatVersion(version) });
  return version;
}

function readConstraints(file: SourceFile, value: Expression): string {
  const written = stringOf(file, value);
  if (written === "") return written;
  const constraint = parseConstraint(written, "provider");
  if ("rejected" in constraint) throw file.failureAt(value.start, constraint.rejected);
  requireForm(file, value.start, { written, normal: constraintsText(constraint.conditions) });
  return written;
}

function readHashes(file: SourceFile, value: Expression): string[] {
  const items = value.kind === "tuple" ? value.items : [];
  if (items.length === 0) throw file.failureAt(value.start, '"hashes" must list at least one hash');
  return items.map((item) => {
    const hash = stringOf(file, item);
    if (hash.indexOf(":") < 1) throw file.failureAt(item.start, 'a hash has no scheme like "h1:"');
    return hash;
  });
}

function stringOf(file: SourceFile, value: Expression): string {
  if (value.kind !== "string") throw file.failureAt(value.start, "expected a literal string");
  return value.value;
}

function requireForm(file: SourceFile, at: number, text: { written: string; normal: string }) {
  if (text.written === text.normal) return;
  throw file.failureAt(at, `"${text.written}" must be written "${text.normal}"`);
}
