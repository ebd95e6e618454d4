// Reads files from git's objects, as they are stored: no filter and no conversion runs.
import { ByteStream } from "../archive/byte_stream.ts";
import { Failure } from "../base/diagnostic.ts";
import { describeLimit, MAX_TERRAFORM_FILE_BYTES } from "../base/limits.ts";
import { gitFailure, type LocalGit } from "./git.ts";

/** A partial clone lacks the content of old files until something asks for it. */
export class MissingObject extends Failure {}

/** Hands each blob to `take`, in order, or why it cannot be had. One process reads them all. */
export async function readBlobs(
  git: LocalGit,
  ids: readonly string[],
  take: (content: Uint8Array | Failure, index: number) => void,
): Promise<void> {
  if (ids.length === 0) return;
  const child = git.spawn(["cat-file", "--batch", "--buffer"], "piped");
  // If git ends early, its exit code says why.
  const sent = new Response(`${ids.join("\n")}\n`).body!.pipeTo(child.stdin).catch(() => {});
  const stderr = new Response(child.stderr).bytes();
  let count = 0;
  {
    await using output = new ByteStream(child.stdout);
    for (; count < ids.length; count++) {
      const content = await nextBlob(output);
      if (!content) break;
      take(content, count);
    }
  }
  const [{ code }, said] = await Promise.all([child.status, stderr, sent]);
  if (count < ids.length) throw gitFailure({ code, stderr: said });
}

/** Undefined if the output ends too soon. */
async function nextBlob(output: ByteStream): Promise<Uint8Array | Failure | undefined> {
  let header = "";
  while (!header.endsWith("\n")) {
    const [byte] = await output.next(1);
    if (byte === undefined) return undefined;
    header += String.fromCharCode(byte);
  }
  const [, type, length] = header.trimEnd().split(" ");
  if (type !== "blob") return new MissingObject("git", "this clone lacks the file's old content");
  const size = Number(length);
  const end = output.position + size + 1;
  const content = size <= MAX_TERRAFORM_FILE_BYTES ? await output.read(size) : new Failure(
    "limit",
    `the file is larger than the limit of ${describeLimit(MAX_TERRAFORM_FILE_BYTES)}`,
  );
  return await output.skipTo(end) ? content : undefined;
}
