import { type Finished, runProgram } from "./programs.ts";
import { Tree } from "./tree.ts";

// With no installation method at all, Terraform cannot reach for a public registry.
const OFFLINE = "provider_installation {\n}\n";

// Terraform spends a third of a short run on collecting garbage and on idle threads.
const GO_SETTINGS = { GOGC: "800", GOMAXPROCS: "1" };

/** Runs real Terraform with a home and a CLI configuration of its own. */
export async function runTerraform(
  cwd: string,
  args: string[],
  options: { cliConfig?: string; env?: Record<string, string>; input?: string } = {},
): Promise<Finished> {
  using home = new Tree({ "cli.tfrc": options.cliConfig ?? OFFLINE });
  return await runProgram("terraform", args, {
    cwd,
    input: options.input,
    env: {
      CHECKPOINT_DISABLE: "1",
      TF_CLI_CONFIG_FILE: home.path("cli.tfrc"),
      TF_CLI_ARGS: "-no-color",
      HOME: home.root,
      ...GO_SETTINGS,
      ...options.env,
    },
  });
}
