import assert from "node:assert/strict";
import { entryPath } from "../../src/archive/entry_path.ts";
import { failure } from "../support/packages.ts";

Deno.test("cleans a name", () => {
  const cases = { "./a//b/": "a/b", "./": "", "a\\b": "a/b", "..a/b..c": "..a/b..c" };
  for (const [name, path] of Object.entries(cases)) assert.equal(entryPath(name, "x"), path);
});

Deno.test("refuses a name that leads elsewhere on any system", () => {
  const names = ["..", "a/../b", "a\\..\\b", "/a", "\\\\host\\a", "C:a", "./c:/a", "a\0"];
  for (const name of [...names, "a/".repeat(3000)]) {
    assert.throws(() => entryPath(name, "x", "linux"), failure("archive-unsafe-name"), name);
  }
});

Deno.test("refuses the special names of Windows only there", () => {
  for (const name of ["a/NUL", "con.tf", "COM1", "main.tf:stream", ".. /a", "a./b"]) {
    assert.throws(() => entryPath(name, "x", "windows"), failure("archive-unsafe-name"), name);
    assert.equal(entryPath(name, "x", "linux"), name);
  }
  assert.equal(entryPath("console/null.tf", "x", "windows"), "console/null.tf");
});
