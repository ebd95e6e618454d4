// Seeded trees with what real repositories have: links, overrides, units and broken blocks.
import { Random } from "./random.ts";
import type { Tree } from "./tree.ts";
import { calls, requires } from "./world.ts";

const CONSTRAINTS = ["~> 1.0", ">= 1.1", "~> 2.0", "< 3.0", ">= 1.0, < 2.0", null];

export interface TreeFeatures {
  units?: boolean;
  faults?: boolean;
  linkedFolders?: boolean;
  /** Each root calls a module of its own, and none of those in `modules/`. */
  ownModules?: boolean;
}

/** Writes roots `<tier>/r<n>` and the modules `modules/m<n>`, which need `acme/alpha` and `acme/beta`. */
export function generateTree(tree: Tree, seed: number, features: TreeFeatures): void {
  const random = new Random(seed);
  const sometimes = (enabled = true) => random.below(4) === 0 && enabled;
  const providers = () => requires({ [random.pick(["alpha", "beta"])]: random.pick(CONSTRAINTS) });
  const moduleAt = (folder: string, callees: string[]) => {
    tree.write({
      [`${folder}/versions.tf`]: providers(),
      [`${folder}/main.tf`]: callees.map((source, at) => calls(`c${at}`, source)).join(""),
    });
    if (sometimes()) tree.write({ [`${folder}/override.tf`]: providers() });
    if (!sometimes(features.faults === true) || random.below(2) === 0) return;
    const faults = ['resource "alpha_x" "a" {\n  b = [\n}\n', "module {}\n", calls("x", "../none")];
    tree.write({ [`${folder}/broken.tf`]: random.pick(faults) });
  };

  const count = 4;
  for (let at = 0; at < count; at++) {
    moduleAt(`modules/m${at}`, at + 1 < count && sometimes() ? [`../m${at + 1}`] : []);
  }
  tree.write({ "shared/versions.tf": providers() });
  for (let at = 0; at < 6; at++) {
    const folder = `${random.pick(["dev", "prd"])}/r${at}`;
    const callee = `m${random.below(count)}`;
    if (sometimes(features.units === true)) {
      const unit = `terraform {\n  source = "../../modules//${callee}"\n}\n`;
      tree.write({ [`${folder}/terragrunt.hcl`]: unit });
      if (sometimes()) tree.write({ [`${folder}/versions.tf`]: providers() });
      continue;
    }
    const isLinked = sometimes(features.linkedFolders === true);
    const shared = isLinked ? `./modules/${callee}` : `../../modules/${callee}`;
    moduleAt(folder, [features.ownModules ? "./own" : shared]);
    if (features.ownModules) {
      tree.write({ [`${folder}/own/main.tf`]: requires({ alpha: ">= 1.0" }) });
    }
    if (isLinked) Deno.symlinkSync("../../modules", tree.path(`${folder}/modules`));
    if (!sometimes()) continue;
    Deno.removeSync(tree.path(`${folder}/versions.tf`));
    Deno.symlinkSync("../../shared/versions.tf", tree.path(`${folder}/versions.tf`));
  }
}
