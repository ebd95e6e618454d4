import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { BUNDLE } from "../support/cli.ts";
import { runProgram } from "../support/programs.ts";
import { moduleBlock, oneRule, sourceBlock } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";

const FILES = { "versions.yaml": oneRule('"*": 2', "vpc"), "infra/main.tf": moduleBlock("1.0.0") };

function runWith(tree: Tree, permissions: string[], args: string[], script = BUNDLE) {
  return runProgram(Deno.execPath(), ["run", "--no-prompt", ...permissions, script, ...args], {
    cwd: tree.root,
  });
}

Deno.test("list, check and dry runs need only to read; update needs to write only the tree", async () => {
  using tree = new Tree(FILES);
  for (
    const [code, ...args] of [[0, "list"], [1, "check"], [0, "-dry-run", "-diff"], [
      0,
      "init",
      "-dry-run",
    ]] as const
  ) {
    const finished = await runWith(tree, ["--allow-read"], args);
    assert.deepEqual([finished.code, /permission/.test(finished.stdout + finished.stderr)], [
      code,
      false,
    ], args[0]);
  }
  assert.equal(
    (await runWith(tree, ["--allow-read", "--allow-write=infra"], ["-dir", "infra"])).code,
    0,
  );
  assert.equal(tree.read("infra/main.tf"), moduleBlock("2.0.0"));
});

Deno.test("a missing permission gives one line that names the flag to add", async () => {
  using tree = new Tree({
    ...FILES,
    "pinned/main.tf": sourceBlock(`git::file:///none/vpc?ref=${"a".repeat(40)}`, " # v1.0.0"),
  });
  const cases = [
    [[], ["list"], "--allow-read"],
    [["--allow-read"], ["-dir", "infra"], "--allow-write"],
    [["--allow-read"], ["init", "-force"], "--allow-write"],
    [["--allow-read"], ["outdated", "-dir", "infra"], "--allow-env"],
    [["--allow-read", "--allow-env"], ["-dir", "pinned", "-dry-run"], "--allow-run"],
  ] as const;
  for (const [permissions, args, flag] of cases) {
    const { code, stderr } = await runWith(tree, [...permissions], [...args]);
    assert.equal(code, 1);
    assert.match(stderr, new RegExp(`^error: .*add ${flag} .*\\n$`));
  }
  assert.equal(tree.read("infra/main.tf"), FILES["infra/main.tf"]);
});

// It runs the program with every permission and, as that ends, tries each kind of access.
const PROBE = `
  const attempts = {
    write: () => Deno.writeTextFileSync("probe.txt", ""),
    net: () => Deno.listen({ hostname: "127.0.0.1", port: 0 }).close(),
    run: () => new Deno.Command(Deno.execPath(), { args: ["--version"] }).outputSync(),
    env: () => Deno.env.get("PATH"),
  };
  const works = (name) => { try { attempts[name](); return true; } catch { return false; } };
  addEventListener("unload", () => console.log("\\nkept:", Object.keys(attempts).filter(works).join()));
  await import(${JSON.stringify(pathToFileURL(BUNDLE))});
`;

Deno.test("each command gives up at start-up what it does not need", async () => {
  using tree = new Tree({ ...FILES, "probe.js": PROBE, "empty/.keep": "" });
  const kept = {
    "check": "",
    "list": "",
    "init -force -dry-run": "",
    "init -config other.yaml": "write",
    "update -dry-run": "run,env",
    "update": "write,run,env",
    "outdated -dir empty": "write,net,run,env",
  };
  for (const [line, expected] of Object.entries(kept)) {
    const { stdout } = await runWith(tree, ["-A"], line.split(" "), "probe.js");
    assert.equal(/^kept: (.*)$/m.exec(stdout)?.[1], expected, line);
  }
});
