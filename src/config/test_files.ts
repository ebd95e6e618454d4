import type { Diagnostic } from "../base/diagnostic.ts";
import type { ConfigFile } from "./declarations.ts";
import type { Engine } from "./engine.ts";
import { fileKind } from "./file_kind.ts";
import { Folder } from "./loader.ts";
import type { ModuleCall } from "./module.ts";
import { ModuleInstance, type ProviderUse } from "./module_instance.ts";
import type { ModuleScope } from "./module_scope.ts";

const TEST_FOLDER = "tests";

/** What the test files of a root add to it. A local source in them starts from the root. */
export interface Tests {
  readonly calls: readonly ModuleCall[];
  /** Only OpenTofu counts the `provider` blocks of tests. */
  readonly providers: readonly ProviderUse[];
  readonly diagnostics: readonly Diagnostic[];
}

export function readTests(root: Folder, scope: ModuleScope): Tests {
  const { engine } = scope.module;
  const files = testFiles(root, engine);
  const instance = new ModuleInstance(scope);
  const calls = files.flatMap(({ file, stem }) =>
    // The name is the one under which Terraform installs the module.
    file.modules.flatMap((block) =>
      instance.callOf({ ...block, name: `test.${stem}.${block.name}` }) ?? []
    )
  );
  const providers = (engine === "opentofu" ? files : []).flatMap(({ file }) => file.providers)
    .flatMap((block) => instance.useOf({ ...block, version: undefined }) ?? []);
  const diagnostics = files.flatMap(({ file }) => file.diagnostics);
  return {
    calls,
    providers,
    diagnostics: files.length > 0 ? [...diagnostics, ...instance.diagnostics] : [],
  };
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
  return folder.listing.fileNames.filter((name) => fileKind(name) === "test").filter((name) => {
    const tofuName = name.replace(/\.tftest(\.\w+)$/, ".tofutest$1");
    if (engine === "terraform") return name !== tofuName;
    return name === tofuName || !folder.has(tofuName);
  });
}
