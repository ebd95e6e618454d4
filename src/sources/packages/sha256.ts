import { RandomAccessFile } from "../../archive/random_access_file.ts";
import { builtin } from "../../base/builtin.ts";

/** The SHA-256 of a stream, in lower-case hex. */
export async function sha256Of(chunks: AsyncIterable<Uint8Array>): Promise<string> {
  const hash = builtin("node:crypto").createHash("sha256");
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest("hex");
}

/** The SHA-256 of a file, in lower-case hex. After `zh:` it is the lock file's hash of a zip. */
export async function sha256OfFile(path: string): Promise<string> {
  using file = await RandomAccessFile.open(path);
  return await sha256Of(file.chunks());
}
