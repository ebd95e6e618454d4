import { sameBytes } from "../base/bytes.ts";
import { allFinished, limiter } from "../base/concurrency.ts";
import {
  causeOf,
  type Diagnostic,
  diagnosticFrom,
  Failure,
  failureFrom,
} from "../base/diagnostic.ts";
import { childOf, folderOf, nameOf, toSlashes } from "../base/path.ts";
import { failed, type FileChange, fileChanges, type Outcome } from "../plan/outcome.ts";

// Each write waits for the disk, so several at once cost little more than one.
export const PARALLEL_WRITES = 16;

/**
 * Replaces a file by way of a temporary file and a rename, so that it is at all times either old or
 * new. `expected` is the content that was read, or null if there was no file; anything else found
 * there now is left, with a `Failure`. Mode and owner are kept, and a link stays a link.
 */
export async function safeWrite(
  path: string,
  content: Uint8Array,
  expected: Uint8Array | null,
): Promise<Omit<Diagnostic, "file">[]> {
  let temporary: string | undefined;
  try {
    const target = toSlashes(expected === null ? path : await Deno.realPath(path));
    const old = expected === null ? undefined : await Deno.stat(target);
    if (old?.mode && (old.mode & 0o222) === 0) {
      throw new Failure("read-only", "the file is read-only", { fix: "make it writable" });
    }
    // A name that begins with a dot, so that Terraform passes over one left by a kill.
    const name = `.${nameOf(target).slice(0, 40)}.${crypto.randomUUID().slice(0, 8)}.hclsemver`;
    temporary = childOf(folderOf(target), name);
    await writeDurably(temporary, content, old ? 0o600 : 0o644);
    const warnings = old ? await copyOwnerAndMode(old, temporary) : [];
    if (!await holds(target, expected)) {
      throw new Failure(
        "changed-since-read",
        "the file changed while hclsemver ran, so it was not written",
        { fix: "run again" },
      );
    }
    await Deno.rename(temporary, target);
    return warnings;
  } catch (error) {
    if (temporary) await Deno.remove(temporary).catch(() => {});
    if (error instanceof Failure) throw error;
    throw new Failure("write-failed", `the file could not be written: ${causeOf(error)}`);
  }
}

async function writeDurably(path: string, content: Uint8Array, mode: number): Promise<void> {
  using file = await Deno.open(path, { write: true, createNew: true, mode });
  for (let at = 0; at < content.length;) at += await file.write(content.subarray(at));
  await file.syncData();
}

async function copyOwnerAndMode(
  old: Deno.FileInfo,
  path: string,
): Promise<Omit<Diagnostic, "file">[]> {
  if (Deno.build.os === "windows") return [];
  const warnings: Omit<Diagnostic, "file">[] = [];
  const fresh = await Deno.stat(path);
  if (fresh.uid !== old.uid || fresh.gid !== old.gid) {
    // Only root can give a file away. The group may still be ours to set.
    await Deno.chown(path, old.uid, old.gid).catch(async () => {
      await Deno.chown(path, null, old.gid).catch(() => {});
      const message = "the file was written, but its owner could not be kept";
      warnings.push({
        severity: "warning",
        code: "owner-changed",
        message,
        fix: "run as its owner",
      });
    });
  }
  await Deno.chmod(path, old.mode! & 0o7777);
  return warnings;
}

async function holds(path: string, expected: Uint8Array | null): Promise<boolean> {
  if (expected === null) return await Deno.lstat(path).then(() => false, () => true);
  return sameBytes(await Deno.readFile(path), expected);
}

/** Writes each file that can be written. `failures` has the reason for each other one, by path. */
export async function writeFiles(
  root: string,
  changes: readonly FileChange[],
): Promise<{ failures: Map<string, Diagnostic>; warnings: Diagnostic[] }> {
  const inTurn = limiter(PARALLEL_WRITES);
  const failures = new Map<string, Diagnostic>();
  const warnings = await allFinished(changes.map(({ path, before, after }) =>
    inTurn(async () => {
      try {
        const notes = await safeWrite(childOf(root, path), after, before);
        return notes.map((note) => ({ ...note, file: path }));
      } catch (error) {
        failures.set(path, diagnosticFrom(failureFrom(error, { file: path })));
        return [];
      }
    })
  ));
  return { failures, warnings: warnings.flat() };
}

/** Writes the files. The changes to one that could not be written come back as failed. */
export async function applyChanges(
  root: string,
  outcomes: readonly Outcome[],
): Promise<{ outcomes: Outcome[]; warnings: Diagnostic[] }> {
  const { failures, warnings } = await writeFiles(root, fileChanges(outcomes));
  return {
    outcomes: outcomes.map((outcome) => {
      const failure = outcome.status === "changed" &&
        failures.get(outcome.pin.definition.file.name);
      return failure ? failed(outcome, failure) : outcome;
    }),
    warnings,
  };
}
