import { parse } from "../hcl/parse.ts";
import type { SourceFile } from "../base/source_file.ts";
import type { ConfigReader, Location } from "./config_reader.ts";
import { labelled, readModule, spotOf } from "./declarations.ts";
import { isBuiltIn } from "./local_names.ts";
import { addressOf, callOf, type Module, type ModuleCall, type Requirement } from "./module.ts";

const TEST_FOLDER = "tests";
const TEST_FILE = /^[^.].*\.(tftest|tofutest)\.(hcl|json)$/s;

/** What the test files of a root add to it. A local source in them starts from the root. */
export function readTests(
  reader: ConfigReader,
  root: Location,
  { localNames }: Module,
): Pick<Module, "requirements" | "calls"> {
  const { engine } = reader;
  const calls: ModuleCall[] = [];
  const requirements: Requirement[] = [];
  for (const { file, stem } of testFiles(reader, root)) {
    const body = parse(file);
    for (const run of labelled(file, body, "run", 1)) {
      // The name is the one under which Terraform installs the module.
      const name = `test.${stem}.${run.labels[0]}`;
      for (const block of run.body.blocks("module", 0)) {
        calls.push(callOf(readModule(file, block, name), engine));
      }
    }
    for (const block of engine === "opentofu" ? labelled(file, body, "provider", 1) : []) {
      const entry = { name: block.labels[0]!, spot: spotOf(file, block) };
      const address = localNames.get(entry.name) ?? addressOf(entry, engine);
      if (!isBuiltIn(address)) requirements.push({ address, spot: entry.spot });
    }
  }
  return { calls, requirements };
}

function testFiles(reader: ConfigReader, root: Location): { file: SourceFile; stem: string }[] {
  const filesIn = (location: Location, prefix: string) =>
    testNames(reader, location).map((name) => ({
      file: reader.file(location, name),
      stem: prefix + name.replace(/\.\w+\.\w+$/, ""),
    }));
  const hasFolder = reader.entries(root).get(TEST_FOLDER)?.isFile === false;
  return [
    ...filesIn(root, ""),
    ...hasFolder ? filesIn(reader.follow(root, TEST_FOLDER), `${TEST_FOLDER}.`) : [],
  ];
}

/** For OpenTofu, `x.tofutest.hcl` hides `x.tftest.hcl`. */
function testNames(reader: ConfigReader, location: Location): string[] {
  const names = new Set(reader.fileNames(location).filter((name) => TEST_FILE.test(name)));
  return [...names].filter((name) => {
    const tofuName = name.replace(/\.tftest(\.\w+)$/, ".tofutest$1");
    if (reader.engine === "terraform") return name !== tofuName;
    return name === tofuName || !names.has(tofuName);
  });
}
