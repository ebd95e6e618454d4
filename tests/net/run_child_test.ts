import assert from "node:assert/strict";
import { runChild } from "../../src/net/run_child.ts";
import { testWith } from "../support/programs.ts";

testWith(
  ["sh"],
  "a program that has ended is not waited for because its child holds the pipes",
  async () => {
    const machine = { cwd: Deno.cwd(), env: { PATH: Deno.env.get("PATH") } };
    const outcome = await runChild(["sh", "-c", "sleep 120 & echo $!"], machine, 60_000);
    assert.ok(outcome.end === "exit");
    Deno.kill(Number(outcome.stdout), "SIGKILL");
    assert.equal(outcome.code, 0);
  },
  { unixOnly: true },
);
