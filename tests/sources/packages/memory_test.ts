import assert from "node:assert/strict";
import { ZipWriter } from "../../../src/archive/zip_writer.ts";
import { MAY_RUN_PROGRAMS, runProgram } from "../../support/programs.ts";
import { Tree } from "../../support/tree.ts";

const MEGABYTE = new Uint8Array(1e6);

Deno.test({
  name: "hashing a package of 350 MB takes less than 300 MB of memory",
  // The portable figure, maxRSS, starts from the peak of the parent process.
  ignore: Deno.build.os !== "linux" || !MAY_RUN_PROGRAMS,
  async fn() {
    using tree = new Tree();
    using writer = new ZipWriter(tree.path("a.zip"), { modified: new Date(0) });
    await writer.addFile("zeros", ReadableStream.from(Array(350).fill(MEGABYTE)));
    await writer.finish();
    const script = `
      import { h1OfZip } from "${import.meta.resolve("../../../src/sources/packages/h1.ts")}";
      await h1OfZip("a.zip");
      console.log(Deno.readTextFileSync("/proc/self/status"));`;
    const run = await runProgram(Deno.execPath(), ["eval", script], { cwd: tree.root });
    const peak = /VmHWM:\s*(\d+) kB/.exec(run.stdout)?.[1];
    assert.ok(Number(peak) < 300_000, `${peak} kB ${run.stderr}`);
  },
});
