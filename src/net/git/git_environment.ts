import { type Environment, type Machine, osOf, variable } from "../machine.ts";

// A hook exports these, and they would point git at the repository that runs the hook.
const OF_ONE_REPOSITORY = new Set([
  "GIT_ALTERNATE_OBJECT_DIRECTORIES",
  "GIT_COMMON_DIR",
  "GIT_CONFIG",
  "GIT_DIR",
  "GIT_GRAFT_FILE",
  "GIT_IMPLICIT_WORK_TREE",
  "GIT_INDEX_FILE",
  "GIT_INTERNAL_SUPER_PREFIX",
  "GIT_NAMESPACE",
  "GIT_NO_REPLACE_OBJECTS",
  "GIT_OBJECT_DIRECTORY",
  "GIT_PREFIX",
  "GIT_QUARANTINE_PATH",
  "GIT_REPLACE_REF_BASE",
  "GIT_SHALLOW_FILE",
  "GIT_WORK_TREE",
]);

/** The user's environment, with no prompts, in English, and tied to no repository. */
export function gitEnvironment(machine: Machine): Environment {
  const inherited = Object.entries(machine.env)
    .filter(([name]) => !OF_ONE_REPOSITORY.has(name.toUpperCase()));
  // ssh is made to put its questions to a program that declines, unless the user has named one.
  const declineSsh = variable(machine, "SSH_ASKPASS_REQUIRE") === "force"
    ? {}
    : { SSH_ASKPASS_REQUIRE: "force", SSH_ASKPASS: "false" };
  return {
    ...Object.fromEntries(inherited),
    ...declineSsh,
    GIT_TERMINAL_PROMPT: "0",
    GCM_INTERACTIVE: "never",
    LANGUAGE: "en",
    // As with Terraform's `git clone`, a repository around the working folder plays no part.
    GIT_DIR: osOf(machine) === "windows" ? "NUL" : "/dev/null",
  };
}
