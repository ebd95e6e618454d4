import { Failure } from "../../base/diagnostic.ts";
import { namesIn } from "../../base/disk.ts";
import { join, resolve } from "../../base/path.ts";
import { compareVersions, parseVersion, ZERO } from "../../version/version.ts";
import { excerpt } from "../excerpt.ts";
import { isObject, parseJson } from "../json.ts";
import { currentPlatform, type Machine } from "../machine.ts";
import { runHelper } from "../run_helper.ts";
import type { CliConfig, Token } from "./cli_config.ts";

/** Asks the `credentials_helper`, if there is one, for a host's token. */
export async function tokenFromHelper(
  host: string,
  { helper, locations }: CliConfig,
  machine: Machine,
): Promise<Token | undefined> {
  if (!helper) return undefined;
  const name = `terraform-credentials-${helper.name}`;
  const folders = locations.pluginFolders.map((folder) => resolve(machine.cwd, folder));
  const program = findProgram(name, folders);
  if (program === undefined) {
    throw new Failure("credentials-helper", `the credentials helper ${name} is not installed`, {
      fix: `put it in ${
        folders[0] ?? "the plugins folder"
      }, or remove the credentials_helper block`,
    });
  }
  const failure = (cause: string) =>
    new Failure("credentials-helper", `${name} gave no token for ${host}: ${cause}`, {
      fix: "repair the helper, or give the token in a TF_TOKEN_ variable",
    });
  const outcome = await runHelper([program, ...helper.args, "get", host], machine, failure);
  const reply = parseJson(outcome.stdout);
  const value = isObject(reply) && typeof reply.token === "string" ? reply.token : undefined;
  if (outcome.code !== 0) {
    throw failure(excerpt(outcome.stderr, [value]) || `it ended with status ${outcome.code}`);
  }
  if (!isObject(reply)) throw failure("its output is not a JSON object");
  return value === undefined ? undefined : { value, origin: name };
}

/** The newest of `name`, `name_v1.2.3` and the like. */
function findProgram(name: string, folders: string[]): string | undefined {
  return folders
    .flatMap((folder) => [folder, join(folder, currentPlatform())])
    .flatMap((folder) =>
      namesIn(folder).flatMap((file) => {
        const [base, suffix = ""] = file.replace(/(_x\d+)?(\.exe)?$/i, "").split(/_v(?=\d)/);
        const version = parseVersion(suffix) ?? ZERO;
        return base === name ? [{ path: join(folder, file), version }] : [];
      })
    )
    .sort((a, b) => compareVersions(b.version, a.version))[0]?.path;
}
