// The CLI configuration and the bundle file, as editors save them and people type them.
import assert from "node:assert/strict";
import { fromByteString } from "../../src/base/bytes.ts";
import { attempt, Failure } from "../../src/base/diagnostic.ts";
import { SourceFile } from "../../src/base/source_file.ts";
import { readBundleFile } from "../../src/bundle/bundle_file.ts";
import { loadCliConfig } from "../../src/net/cli_config/cli_config.ts";
import { Tree } from "../support/tree.ts";

/** Each character of `bytes` is one byte of the file. */
function cliConfig(bytes: string) {
  using tree = new Tree();
  Deno.writeFileSync(tree.path("ci.tfrc"), fromByteString(bytes));
  const machine = { cwd: tree.root, env: { TF_CLI_CONFIG_FILE: "ci.tfrc" } };
  return loadCliConfig(machine, "terraform", (warning) => assert.fail(warning.message));
}

function bundleFile(bytes: string) {
  return readBundleFile(new SourceFile("bundle.hcl", fromByteString(bytes)));
}

function faultOf(read: () => unknown): string {
  const fault = attempt(read);
  assert(fault instanceof Failure);
  return `${fault.code} ${fault.place.file}:${fault.place.line} ${fault.message}; ${fault.fix}`;
}

const mirrorAt = (path: string) =>
  `# mirror\nprovider_installation {\n  filesystem_mirror { path = "${path}" }\n}\n`;
const CORE = 'terraform {\n  version = "1.9.8"\n}\n';

Deno.test("a CLI configuration that would be misread is refused, with its line and cause", () => {
  const cases: [string, RegExp][] = [
    [mirrorAt("/srv").replaceAll("\n", "\r"), /:1 .*CR alone/],
    [`${mirrorAt("/srv").replaceAll("\n", "\r")}\n`, /:1 .*CR alone/],
    [mirrorAt("/srv/Jos\xe9"), /:3 .*path has a byte that is not UTF-8; save/],
    [mirrorAt("C:\\Users\\me"), /:3 .*path has an invalid escape sequence; in a Windows path/],
    ['credentials_helper "a" {\n  args = [\n    "C:\\keys",\n  ]\n}', /:3 .*an item of args has/],
    ['\n// by hand\r\n{"credentials": {}}', /:2 .*JSON cannot have comments/],
  ];
  for (const [bytes, expected] of cases) {
    assert.match(faultOf(() => cliConfig(bytes)), RegExp(`^cli-config ci.tfrc${expected.source}`));
  }
});

Deno.test("a path keeps its accents and its escaped backslashes", () => {
  const paths: [string, string][] = [
    ["/srv/Jos\xc3\xa9", "/srv/José"],
    ["/srv/Jos\\u00e9", "/srv/José"],
    ["C:\\\\Users\\\\me", "C:\\Users\\me"],
  ];
  for (const [written, path] of paths) {
    assert.deepEqual(cliConfig(mirrorAt(written).replaceAll("\n", "\r\n")).installation, [
      { type: "filesystem_mirror", path, include: [], exclude: [] },
    ]);
  }
});

Deno.test("JSON may have trailing commas, as in Terraform, and strings keep theirs", () => {
  const json = '\xef\xbb\xbf{"credentials": {\n"a.example": {"token": "x\\",}",},\n},}';
  assert.deepEqual(cliConfig(json).tokens.get("a.example"), { value: 'x",}', origin: "ci.tfrc:2" });
});

Deno.test("a bundle file is JSON if its content is, whatever its name", () => {
  const { providers } = bundleFile(
    '{"terraform": {"version": "1.9.8"}, "providers": {"aws": [\n"5",\n"6",\n]}}',
  );
  assert.deepEqual(providers.map(({ constraint, place }) => [constraint.text, place.line]), [
    ["5", 2],
    ["6", 3],
  ]);
});

Deno.test("stray text after a bundle's provider is named as the cause", () => {
  assert.match(
    faultOf(() => bundleFile(`${CORE}providers {\n  aws = ["5"] for the team\n}\n`)),
    /^bundle-file bundle.hcl:5 the value of aws cannot be read; .* put # before a comment/,
  );
});
