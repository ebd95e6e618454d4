import assert from "node:assert/strict";
import { cpSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { CODES, isCode } from "../../src/base/codes.ts";
import { parseArguments } from "../../src/cli/arguments.ts";
import { COMMANDS } from "../../src/cli/command_table.ts";
import { FLAGS } from "../../src/cli/flag_table.ts";
import { decide } from "../../src/version/decide.ts";
import { parseTarget, type Strategy, type Target } from "../../src/version/target.ts";
import { PROJECT, RUN_MAIN } from "../support/cli.ts";
import { policyOf } from "../support/in_memory.ts";
import { runProgram, testWith } from "../support/programs.ts";
import { ProxyServer } from "../support/registry/proxy_server.ts";
import { Tree } from "../support/tree.ts";

const read = (path: string) => Deno.readTextFileSync(join(PROJECT, path));
const PAGES = [
  "README.md",
  ...[...Deno.readDirSync(join(PROJECT, "docs"))].map(({ name }) => `docs/${name}`),
]
  .filter((path) => path.endsWith(".md"));
const MANUAL = PAGES.map(read).join("\n");
const blocks = (text: string, language: string) =>
  [...text.matchAll(new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, "gm"))].map(([, block]) =>
    block!
  );

const EXAMPLES = {
  "start.md": "demo/infra",
  "terragrunt.md": "terragrunt",
  "var-files.md": "var-files",
};

for (const [page, fixture] of Object.entries(EXAMPLES)) {
  testWith(["sh", "sed"], `the commands in ${page} print what the page shows`, async () => {
    using tree = new Tree();
    cpSync(join(PROJECT, "fixtures", fixture), tree.root, { recursive: true });
    const program = [Deno.execPath(), ...RUN_MAIN].map((word) => `'${word}'`).join(" ");
    const steps = blocks(read(`docs/${page}`), "console").join("").split(/^\$ /m).slice(1);
    assert.ok(steps.length > 0);
    for (const step of steps) {
      const [command, ...output] = step.split("\n");
      const finished = await runProgram(
        "sh",
        ["-c", `hclsemver() { ${program} "$@"; }; ${command}`],
        { cwd: tree.root, env: { COLUMNS: "80" } },
      );
      assert.deepEqual(finished, { code: 0, stdout: output.join("\n"), stderr: "" });
    }
    for (const [, path, text] of read(`docs/${page}`).matchAll(/^```hcl\n# (\S+)\n([^]*?)^```/gm)) {
      assert.ok(read(`fixtures/${fixture}/${path}`).includes(text!), path);
    }
  }, { unixOnly: true });
}

testWith(["git"], "the README's three reasons run in a clone, and change nothing", async () => {
  const [reasons] = blocks(read("README.md"), "sh");
  const commands = reasons!.match(/^deno .*/gm)!;
  const shown = [
    /dev\/main.tf:3 +vpc +~> 5.8 → ~> 6.0[^]*prd\/main.tf:3 +vpc +4.0.2 → 5.21.0[^]*^6 changed/m,
    /no longer creates terraform_data.vault, so Terraform would destroy it/,
    /dev\/env.hcl:2 +dev\/vpc +v1.2.0 → v2.0.0/,
  ];
  assert.equal(commands.length, shown.length);
  using clone = new Tree();
  for (const name of ["deno.json", "deno.lock", "src", "fixtures"]) {
    cpSync(join(PROJECT, name), clone.path(name), { recursive: true });
  }
  const before = clone.snapshot();
  await using outside = new ProxyServer();
  const proxy = `http://${outside.host}`;
  for (const [at, command] of commands.entries()) {
    const { code, stdout, stderr } = await runProgram(
      Deno.execPath(),
      command.split(" ").slice(1),
      {
        cwd: clone.root,
        env: { HTTPS_PROXY: proxy, HTTP_PROXY: proxy, NO_PROXY: "", DENO_NO_UPDATE_CHECK: "1" },
      },
    );
    assert.equal(code, 0, stderr);
    assert.match(stdout, shown[at]!);
  }
  assert.deepEqual(outside.requests, []);
  assert.deepEqual(clone.snapshot(), before);
});

Deno.test("every command line and policy in the manual is valid", () => {
  const code = ["sh", "yaml", "console"].flatMap((language) => blocks(MANUAL, language));
  const lines = [
    ...code.join("").matchAll(
      /(?:^ *|run: |\$ |<\()hclsemver ([^\n>|#)]+?)(?= *(?:2?>|[\n|#)]))/gm,
    ),
  ];
  assert.ok(lines.length > 15);
  for (const [, line] of lines) {
    assert.equal(parseArguments(line!.trim().split(/ +/)).fault, undefined, line);
  }
  const policies = blocks(MANUAL, "yaml").filter((block) => !/^(name|repos):/.test(block));
  assert.ok(policies.length > 3);
  for (const policy of policies) assert.deepEqual(policyOf(policy).diagnostics, []);
});

Deno.test("the tables of the strategies are what the program decides", () => {
  const tables = [
    ...read("docs/policy.md").matchAll(/^With the target `(.*)`:\n\n((?:\|.*\n)+)/gm),
  ];
  assert.equal(tables.length, 2);
  for (const [, text, table] of tables) {
    const [header, , ...rows] = table!.trim().split("\n").map((row) =>
      row.split("|").slice(1, -1).map((cell) => cell.trim().replaceAll("`", ""))
    );
    for (const [pin, ...shown] of rows) {
      const decided = header!.slice(1).map((strategy) => {
        const decision = decide(
          pin === "none" ? null : pin!,
          parseTarget(text!, strategy as Strategy, "module") as Target,
        );
        return decision.status === "changed" ? decision.to : decision.status;
      });
      assert.deepEqual(decided, shown, `${pin} under ${text}`);
    }
  }
});

Deno.test("every flag is in the manual", () => {
  assert.deepEqual(
    Object.keys(FLAGS).filter((name) => !new RegExp(`[\`[ ]-${name}\\b`).test(MANUAL)),
    [],
  );
});

Deno.test("every finding's code is in the manual, with its level", () => {
  const missing = Object.entries(CODES).filter(([code, { commands }]) =>
    commands.length > 0 &&
    !(commands.includes("check") ? read("docs/checks.md") : MANUAL).includes(`\`${code}\``)
  );
  assert.deepEqual(missing.map(([code]) => code), []);
  const rows = [...MANUAL.matchAll(/^\| ((?:`[a-z-]+`(?:, )?)+) +\| (error|warning) /gm)];
  assert.ok(rows.length > 40);
  for (const [, names, level] of rows) {
    for (const code of names!.match(/[a-z-]+/g)!) {
      assert.equal(isCode(code) && CODES[code].level, level, code);
    }
  }
});

Deno.test("the table of permissions is what the commands keep", () => {
  const [header, , ...rows] = read("docs/install.md").split("## Permissions")[1]!.match(/^\|.*/gm)!
    .map((row) => row.split("|").slice(1, -1).map((cell) => cell.trim()));
  const listed = rows.flatMap((row) => {
    const privileges = header!.filter((_, at) => at > 0 && row[at] !== "").sort();
    return row[0]!.replaceAll("`", "").split(", ").map((line) => {
      const { command, flags } = parseArguments(line.split(" "));
      assert.deepEqual(COMMANDS[command!]!.privileges(flags).sort(), privileges, line);
      return command;
    });
  });
  assert.deepEqual(new Set(listed), new Set(Object.keys(COMMANDS)));
});

Deno.test("every link within the manual leads somewhere", () => {
  for (const page of PAGES) {
    for (const [link, path, anchor] of read(page).matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)) {
      const headings = read(path ? join(dirname(page), path) : page).match(/^#+ .*/gm) ?? [];
      const anchors = headings.map((heading) =>
        heading.toLowerCase().replace(/^#+ |[^\w -]/g, "").replaceAll(" ", "-")
      );
      assert.ok(anchor === "" || anchors.includes(anchor!), `${page}: ${link}`);
    }
  }
});

Deno.test("every page that the program or the action names is there", () => {
  const sources = readdirSync(join(PROJECT, "src"), { recursive: true, encoding: "utf8" })
    .filter((path) => path.endsWith(".ts")).map((path) => `src/${path}`);
  const named = [...sources, "action.yml"].flatMap((path) =>
    read(path).match(/(?<![\w/])docs\/[\w-]+\.md/g) ?? []
  );
  assert.deepEqual(named.filter((page) => !PAGES.includes(page)), []);
});

Deno.test("the README leads to every page", () => {
  const readme = read("README.md");
  assert.deepEqual(PAGES.slice(1).filter((page) => !readme.includes(`](${page})`)), []);
});
