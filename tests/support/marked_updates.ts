import assert from "node:assert/strict";
import { findings, hclsemverJson } from "./cli.ts";
import { type Files, Tree } from "./tree.ts";

/** `[old|new]` marks what `update` changes. Everything else stays, and a second run changes nothing. */
export async function assertUpdates(files: Record<string, string>, expected: string[] = []) {
  const side = (at: string): Files =>
    Object.fromEntries(
      Object.entries(files).map((
        [name, text],
      ) => [name, text.replace(/\[([^[|]*)\|([^\]]*)\]/g, at)]),
    );
  using tree = new Tree(side("$1"));
  using wanted = new Tree(side("$2"));
  const found = (report: { diagnostics: [] }) =>
    findings(report).filter((one) => !one.includes("unused-rule"));
  assert.deepEqual(found(await hclsemverJson(tree, ["update"])), expected);
  assert.deepEqual(tree.snapshot(), wanted.snapshot());
  assert.deepEqual((await hclsemverJson(tree, ["update"])).changes, []);
}
