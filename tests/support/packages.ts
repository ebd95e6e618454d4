import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { Buffer } from "node:buffer";
import type { ArchiveOptions } from "../../src/archive/faults.ts";
import { ZipReader } from "../../src/archive/zip_reader.ts";
import { Failure } from "../../src/base/diagnostic.ts";
import { runProgram } from "./programs.ts";

/** For `assert.throws` and `assert.rejects`. */
export function failure(code: string, message = /./): (error: unknown) => true {
  return (error) => {
    assert.ok(error instanceof Failure, String(error));
    assert.equal(error.code, code, error.message);
    assert.match(error.message, message);
    assert.ok(error.fix);
    return true;
  };
}

/** Bytes that do not compress, the same on every run. */
export function noise(length: number): Buffer {
  const blocks = Array.from(
    { length: Math.ceil(length / 64) },
    (_, index) => createHash("sha512").update(String(index)).digest(),
  );
  return Buffer.concat(blocks).subarray(0, length);
}

/** The content of each entry of a zip, one character a byte. */
export async function readZip(
  path: string,
  options?: ArchiveOptions,
): Promise<Record<string, string>> {
  using zip = await ZipReader.open(path, options);
  const files: Record<string, string> = Object.create(null);
  for (const entry of zip.entries) {
    let content = "";
    for await (const chunk of zip.read(entry)) content += Buffer.from(chunk).toString("latin1");
    files[entry.name] = content;
  }
  return { ...files };
}

/** Runs a program that must succeed, and returns its output. */
export async function run(cwd: string, program: string, ...args: string[]): Promise<string> {
  const { code, stdout, stderr } = await runProgram(program, args, { cwd, env: { TZ: "UTC" } });
  assert.equal(code, 0, stdout + stderr);
  return stdout;
}

const EDITS = ["set", "set", "set", "set", "fill", "fill", "remove", "repeat", "cut"] as const;

/** Seeded copies of `original` with bytes overwritten, removed, repeated or cut off. */
export function mutationsOf(original: Uint8Array, count: number): Uint8Array[] {
  const dice = noise(count * 64);
  let rolled = 0;
  const below = (limit: number) => dice.readUInt16LE(2 * rolled++) % limit;
  const pick = <T>(choices: readonly T[]) => choices[below(choices.length)]!;
  return Array.from({ length: count }, () => {
    const bytes = [...original];
    for (let left = pick([1, 1, 2, 3]); left > 0; left--) {
      const [kind, at, length] = [pick(EDITS), below(original.length), pick([1, 2, 4, 8, 40])];
      const value = pick([0, 1, 0x2e, 0x2f, 0x37, 0x7f, 0x80, 0xff, below(256), below(256)]);
      if (kind === "set") bytes.fill(value, at, at + 1);
      else if (kind === "fill") bytes.fill(value, at, at + length);
      else if (kind === "remove") bytes.splice(at, length);
      else if (kind === "repeat") bytes.splice(at, 0, ...bytes.slice(at, at + length));
      else bytes.splice(at);
    }
    return Uint8Array.from(bytes);
  });
}

/** "ok", or the code of the Failure. Anything else that is thrown fails the test. */
export async function outcomeOf(action: () => unknown): Promise<string> {
  try {
    await action();
    return "ok";
  } catch (error) {
    // A general code would mean that a runtime error was passed on, and not foreseen.
    if (error instanceof Failure && error.code !== "io") return error.code;
    throw error;
  }
}
