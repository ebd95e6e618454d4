import { builtin } from "../../base/builtin.ts";
import { causeOf, Failure } from "../../base/diagnostic.ts";
import { writeAll } from "../../base/disk.ts";
import type { Answer } from "./exchange.ts";

export interface Downloaded {
  /** Lower-case hex. */
  readonly sha256: string;
  readonly size: number;
}

/** `received` starts again from zero when a download is retried. */
export type Progress = (received: number, total: number | undefined) => void;

/** Streams a body to `path`, which appears only once it is whole. */
export async function save(answer: Answer, path: string, progress?: Progress): Promise<Downloaded> {
  const total = Number(answer.headers.get("content-length")) || undefined;
  const partial = `${path}.${crypto.randomUUID().slice(0, 8)}.part`;
  const hash = builtin("node:crypto").createHash("sha256");
  let size = 0;
  try {
    {
      using file = await Deno.open(partial, { write: true, createNew: true });
      for await (const chunk of answer.body) {
        hash.update(chunk);
        writeAll(file, chunk);
        size += chunk.length;
        progress?.(size, total);
      }
    }
    await Deno.rename(partial, path);
    return { sha256: hash.digest("hex"), size };
  } catch (error) {
    await Deno.remove(partial).catch(() => {});
    if (error instanceof Failure || error instanceof Deno.errors.NotCapable) throw error;
    throw new Failure("unwritable", `cannot write ${path}: ${causeOf(error)}`, {
      fix: "check the folder's permissions and free space",
    });
  }
}
