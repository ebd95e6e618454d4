export const TESTS = new URL("..", import.meta.url);

/** The URL of every test file, in order. */
export function testFiles(folder = TESTS): string[] {
  return [...Deno.readDirSync(folder)].flatMap(({ name, isDirectory }) => {
    if (isDirectory) return testFiles(new URL(`${name}/`, folder));
    return name.endsWith("_test.ts") ? [new URL(name, folder).href] : [];
  }).sort();
}

/**
 * Registers a share of the test files. `deno test` loads and warms up the source anew for each file
 * that it is given, so there is one part for each core, up to `most`. The files of a part also share
 * the processes that run commands, the certificates and the signing key.
 */
export async function importPart(part: number, most: number): Promise<void> {
  const count = Math.min(most, navigator.hardwareConcurrency);
  for (const [at, file] of testFiles().entries()) if (at % count === part - 1) await import(file);
}
