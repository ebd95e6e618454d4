import type { Engine } from "../../config/engine.ts";
import { type Machine, osOf, variable } from "../machine.ts";

/** Where an engine looks by default. With no home folder, some of these do not exist. */
export interface Locations {
  readonly configFile?: string;
  /** Holds `*.tfrc` and `*.tfrc.json`, among them `credentials.tfrc.json`. */
  readonly configFolder?: string;
  /** The user's own plugins, where a credentials helper is installed. */
  readonly pluginFolders: readonly string[];
  /** The filesystem mirrors that apply when there is no `provider_installation`. */
  readonly impliedMirrors: readonly string[];
}

type Path = string | undefined;

export function defaultLocations(
  machine: Machine,
  engine: Engine,
  exists: (path: string) => boolean,
): Locations {
  const under = joiner(machine);
  const windows = osOf(machine) === "windows";
  const home = variable(machine, windows ? "APPDATA" : "HOME");
  const file = under(home, windows ? "terraform.rc" : ".terraformrc");
  const folder = under(home, windows ? "terraform.d" : ".terraform.d");
  const present = (path: Path) => path !== undefined && exists(path) ? path : undefined;

  let configFile = file;
  let configFolder = folder;
  const pluginFolders = [under(folder, "plugins")];
  if (engine === "opentofu") {
    const xdg = (name: string) => windows ? undefined : under(variable(machine, name), "opentofu");
    const own = under(home, windows ? "tofu.rc" : ".tofurc");
    configFile = present(own) ?? present(file) ?? under(xdg("XDG_CONFIG_HOME"), "tofurc") ?? own;
    configFolder = present(folder) ?? xdg("XDG_CONFIG_HOME") ?? folder;
    pluginFolders.push(under(xdg("XDG_DATA_HOME"), "plugins"));
  }
  const vendored = under(machine.cwd, "terraform.d", "plugins");
  return {
    configFile,
    configFolder,
    pluginFolders: known(pluginFolders),
    impliedMirrors: known([vendored, ...pluginFolders, ...systemPluginFolders(machine)]),
  };
}

export function netrcLocation(machine: Machine): string | undefined {
  const windows = osOf(machine) === "windows";
  const home = variable(machine, "HOME") ?? variable(machine, "USERPROFILE");
  return variable(machine, "NETRC") ?? joiner(machine)(home, windows ? "_netrc" : ".netrc");
}

function systemPluginFolders(machine: Machine): Path[] {
  const under = joiner(machine);
  const home = variable(machine, "HOME");
  switch (osOf(machine)) {
    case "windows":
      return [under(variable(machine, "APPDATA"), "HashiCorp", "Terraform", "plugins")];
    case "darwin":
      return [home, ""].map((top) =>
        under(top, "Library/Application Support/io.terraform/plugins")
      );
    default: {
      const own = variable(machine, "XDG_DATA_HOME") ?? under(home, ".local/share");
      const shared = variable(machine, "XDG_DATA_DIRS") ?? "/usr/local/share:/usr/share";
      return [own, ...shared.split(":").filter(Boolean)].map((top) =>
        under(top, "terraform/plugins")
      );
    }
  }
}

/** Joins with the separator of the machine described, which need not be this one. */
function joiner(machine: Machine): (top: Path, ...names: string[]) => Path {
  const separator = osOf(machine) === "windows" ? "\\" : "/";
  return (top, ...names) =>
    top === undefined ? undefined : [top.replace(/[\\/]$/, ""), ...names].join(separator);
}

function known(paths: Path[]): string[] {
  return paths.filter((path) => path !== undefined);
}
