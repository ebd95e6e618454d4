// Replaces a file by way of a temporary file and a rename, so that it is at all times old or new.
import { sameBytes } from "../base/bytes.ts";
import { attempt, causeOf, type Diagnostic, Failure } from "../base/diagnostic.ts";
import { exists } from "../base/disk.ts";
import { cleanUpAlways, uninterrupted } from "../base/on_interrupt.ts";
import { childOf, folderOf, nameOf, toSlashes } from "../base/path.ts";

type Warning = Omit<Diagnostic, "file">;

/** New content that waits beside its file. Mode and owner are kept, and a link stays a link. */
export class StagedFile {
  warnings: Warning[] = [];
  readonly #expected: Uint8Array | null;
  #target: string;
  #temporary?: string;

  /** `expected` is the content that was read, or null if there was no file. */
  constructor(path: string, expected: Uint8Array | null) {
    this.#target = toSlashes(path);
    this.#expected = expected;
  }

  /** Writes the temporary file. `mode` is for a new file, whatever the umask. */
  stage(content: Uint8Array, mode?: number): Promise<void> {
    return uninterrupted(() => this.#stage(content, mode).catch(throwAsFailure));
  }

  /** Throws if something else has written the file since it was read. */
  requireUnchanged(): void {
    const expected = this.#expected;
    const now = expected && attempt(() => Deno.readFileSync(this.#target));
    if (expected ? now instanceof Uint8Array && sameBytes(now, expected) : !exists(this.#target)) {
      return;
    }
    const message = "the file changed while hclsemver ran, so it was not written";
    throw new Failure("changed-since-read", message, { fix: "run again" });
  }

  commit(): void {
    try {
      Deno.renameSync(this.#temporary!, this.#target);
      this.#temporary = undefined;
    } catch (error) {
      throwAsFailure(error);
    }
  }

  discard(): void {
    try {
      if (this.#temporary) Deno.removeSync(this.#temporary);
    } catch {
      // It was never made, and the reason for that is the error to report.
    }
  }

  async #stage(content: Uint8Array, mode?: number): Promise<void> {
    const isNew = this.#expected === null;
    if (!isNew) this.#target = toSlashes(await Deno.realPath(this.#target));
    const old = isNew ? undefined : await Deno.stat(this.#target);
    if (old?.mode && (old.mode & 0o222) === 0) {
      throw new Failure("read-only", "the file is read-only", { fix: "make it writable" });
    }
    // Terraform ignores a name that begins with a dot, should the program be killed and leave it.
    const random = crypto.randomUUID().slice(0, 8);
    const name = `.${nameOf(this.#target).slice(0, 40)}.${random}.hclsemver`;
    const temporary = this.#temporary = childOf(folderOf(this.#target), name);
    await writeDurably(temporary, content, old ? 0o600 : 0o644);
    if (old) this.warnings = await copyOwnerAndMode(old, temporary);
    else if (mode !== undefined && Deno.build.os !== "windows") await Deno.chmod(temporary, mode);
  }
}

/** Writes one file. If it no longer holds `expected`, it is left alone, and this throws. */
export async function safeWrite(
  path: string,
  content: Uint8Array,
  expected: Uint8Array | null,
): Promise<Warning[]> {
  const file = new StagedFile(path, expected);
  using _guard = cleanUpAlways(() => file.discard());
  await file.stage(content);
  file.requireUnchanged();
  file.commit();
  return file.warnings;
}

function throwAsFailure(error: unknown): never {
  if (error instanceof Failure) throw error;
  const fix = "check the free space and the permissions of its folder, and run again";
  throw new Failure("write-failed", `the file could not be written: ${causeOf(error)}`, { fix });
}

async function writeDurably(path: string, content: Uint8Array, mode: number): Promise<void> {
  using file = await Deno.open(path, { write: true, createNew: true, mode });
  for (let at = 0; at < content.length;) at += await file.write(content.subarray(at));
  await file.syncData();
}

async function copyOwnerAndMode(
  old: Deno.FileInfo,
  path: string,
): Promise<Warning[]> {
  if (Deno.build.os === "windows") return [];
  const warnings: Warning[] = [];
  const fresh = await Deno.stat(path);
  if (fresh.uid !== old.uid || fresh.gid !== old.gid) {
    // Only root can give a file away. The group may still be ours to set.
    await Deno.chown(path, old.uid, old.gid).catch(async () => {
      await Deno.chown(path, null, old.gid).catch(() => {});
      const message = "the file was written, but its owner could not be kept";
      const fix = "run as its owner";
      warnings.push({ severity: "warning", code: "owner-changed", message, fix });
    });
  }
  await Deno.chmod(path, old.mode! & 0o7777);
  return warnings;
}
