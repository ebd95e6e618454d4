import type { Diagnostic } from "../base/diagnostic.ts";
import { type ConfigFile, readModuleBlock } from "./declarations.ts";
import type { Engine } from "./engine.ts";
import { Folder } from "./loader.ts";
import { type Module, type ModuleCall, type ProviderUse, readCall } from "./module.ts";

const TEST_FOLDER = "tests";
const TEST_FILE = /^[^.].*\.(tftest|tofutest)\.(hcl|json)$/s;

/** What the test files of a root add to it. A local source in them starts from the root. */
export interface Tests {
  readonly calls: readonly ModuleCall[];
  /** Only OpenTofu counts the `provider` blocks of tests. */
  readonly providers: readonly ProviderUse[];
  readonly diagnostics: readonly Diagnostic[];
}

export function readTests(root: Folder, module: Module): Tests {
  const { engine } = module;
  const files = testFiles(root, engine);
  const faults: Diagnostic[] = [];
  const calls = files.flatMap(({ file, stem }) =>
    file.readBlocks("run", 1, ({ labels, body }) =>
      body.blocks("module", 0).flatMap((block) =>
        // The name is the one under which Terraform installs the module.
        readCall(readModuleBlock(file, block, `test.${stem}.${labels[0]}`), engine, faults) ?? []
      ))
  );
  const providers = (engine === "opentofu" ? files : []).flatMap(({ file }) => file.providers)
    .flatMap((block) => module.useOf({ ...block, version: undefined }) ?? []);
  const diagnostics = [...files.flatMap(({ file }) => file.diagnostics), ...faults];
  return { calls, providers, diagnostics };
}

function testFiles(root: Folder, engine: Engine): { file: ConfigFile; stem: string }[] {
  const filesIn = (folder: Folder, prefix: string) =>
    testNames(folder, engine).map((name) => ({
      file: folder.file(name),
      stem: prefix + name.replace(/\.\w+\.\w+$/, ""),
    }));
  const { folderNames, irregular } = root.listing;
  const folder = [...folderNames, ...irregular].includes(TEST_FOLDER) && root.follow(TEST_FOLDER);
  return [
    ...filesIn(root, ""),
    ...folder instanceof Folder ? filesIn(folder, `${TEST_FOLDER}.`) : [],
  ];
}

/** For OpenTofu, `x.tofutest.hcl` hides `x.tftest.hcl`. */
function testNames(folder: Folder, engine: Engine): string[] {
  return folder.listing.fileNames.filter((name) => TEST_FILE.test(name)).filter((name) => {
    const tofuName = name.replace(/\.tftest(\.\w+)$/, ".tofutest$1");
    if (engine === "terraform") return name !== tofuName;
    return name === tofuName || !folder.has(tofuName);
  });
}
