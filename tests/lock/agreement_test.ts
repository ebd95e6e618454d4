import assert from "node:assert/strict";
import { folderOf } from "../../src/base/path.ts";
import { generateTree } from "../support/generated_tree.ts";
import { runProgram } from "../support/programs.ts";
import { Tree } from "../support/tree.ts";
import { codes, LINUX, LOCK, worldTest } from "../support/world.ts";

type Finding = { code: string; message: string; file: string };
type Root = { dir: string; status: string; reason?: Finding };

worldTest(
  "check and lock agree on roots and conflicts, and lock leaves no lock finding",
  async (world) => {
    const seeds = Array.from({ length: 60 }, (_, seed) => seed);
    for (const name of ["alpha", "beta"]) {
      await world.server.addProvider(`acme/${name}`, ["1.0.0", "1.2.0", "2.1.0"]);
    }
    for (const seed of seeds) {
      using tree = new Tree();
      generateTree(tree, seed, { units: true, faults: true, linkedFolders: true });
      await runProgram("cp", ["-RP", tree.root, world.tree.path(`t${seed}`)]);
    }
    const { roots }: { roots: Root[] } = await world.json(["lock", ...LINUX]);
    const { diagnostics }: { diagnostics: Finding[] } = await world.json(["check"]);
    const byCode = Object.groupBy(roots, ({ reason }) => reason?.code ?? "locked");
    for (const code of ["locked", "constraint-conflict", "syntax", "module-missing"]) {
      assert.ok(byCode[code]!.length > 5, code);
    }
    assert.deepEqual(diagnostics.filter(({ code }) => code.startsWith("lock-")), []);

    // Each root that lock refuses for a conflict has it in check, in the same words.
    const conflicts = diagnostics.filter(({ code }) => code === "constraint-conflict");
    for (const { dir, reason } of byCode["constraint-conflict"]!) {
      assert.ok(conflicts.some(({ message }) => message === reason!.message), dir);
    }

    // With an empty lock file in every folder, check speaks of exactly the roots of lock.
    const folders = new Set(Object.keys(world.tree.snapshot()).map(folderOf));
    for (const folder of folders) world.tree.write({ [`${folder}/${LOCK}`]: "" });
    const judged = (await world.json(["check"])).diagnostics
      .filter(({ code }: Finding) => code.startsWith("lock-")).map(({ file }: Finding) =>
        folderOf(file)
      );
    assert.deepEqual(new Set(judged), new Set(roots.map(({ dir }) => dir)));

    // And no root that lock accepts has a conflict in check.
    const locked = byCode.locked!.map(({ dir }) => dir).filter((dir) => /\/r\d$/.test(dir));
    assert.ok(!codes(await world.json(["check", ...locked])).includes("constraint-conflict"));
  },
  ["cp"],
);
