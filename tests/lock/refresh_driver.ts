// Runs `refreshLocks` as a dry run of `update` would, in a process with an environment of its own.
import { parseArguments } from "../../src/cli/arguments.ts";
import { refreshLocks } from "../../src/cli/lock_refresh.ts";
import { staleLocks } from "../../src/cli/lock_staleness.ts";
import { requiredPolicyFile } from "../../src/cli/policy_file.ts";
import { openWorkspace } from "../../src/cli/workspace.ts";
import { planTree } from "../../src/plan/plan.ts";

const { flags, operands } = parseArguments(Deno.args);
const workspace = openWorkspace(flags, (await requiredPolicyFile(flags)).policy);
const { outcomes } = planTree(workspace.tree, workspace.rules, workspace.selects);
const folders = staleLocks(workspace, outcomes).map(({ folder }) => folder);
const locks = await refreshLocks({ flags, operands, progress() {} }, workspace, folders, outcomes);
const text = locks.text({ width: 80, colour: false, verbose: false });
console.log(JSON.stringify({ ...locks, ...locks.json(), text }));
