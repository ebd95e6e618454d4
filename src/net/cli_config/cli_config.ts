import { Failure, formatPlace, type Warn } from "../../base/diagnostic.ts";
import { namesIn, readIfPresent, statIfPresent } from "../../base/disk.ts";
import { folderOf, join, resolve, toSlashes } from "../../base/path.ts";
import { SourceFile } from "../../base/source_file.ts";
import type { Engine } from "../../config/engine.ts";
import { Setting } from "../../hcl/setting.ts";
import { type Machine, variable } from "../machine.ts";
import { normalHost } from "../request.ts";
import { type InstallationMethod, readInstallation } from "./installation.ts";
import { defaultLocations, type Locations } from "./locations.ts";

export interface Token {
  readonly value: string;
  /** Where it was found, for messages: a variable, a file and line, a helper. */
  readonly origin: string;
}

/** All of an engine's CLI configuration files, merged. Hosts are as `normalHost` gives them. */
export interface CliConfig {
  readonly locations: Locations;
  readonly tokens: Map<string, Token>;
  /** The `services` of each `host` block. */
  readonly services: Map<string, Record<string, string>>;
  /** The `oci_credentials` and `oci_default_credentials` blocks, read only if they are needed. */
  readonly oci: { readonly setting: Setting; readonly folder: string }[];
  helper?: { readonly name: string; readonly args: readonly string[] };
  installation?: readonly InstallationMethod[];
  pluginCacheDir?: string;
}

/**
 * Reads an engine's CLI configuration. A file that cannot be read or understood is a `Failure`:
 * going on without it would send requests to the public hosts that it may be there to replace.
 */
export function loadCliConfig(machine: Machine, engine: Engine, warn: Warn): CliConfig {
  const locations = defaultLocations(machine, engine, (path) => !!statIfPresent(path));
  const config: CliConfig = { locations, tokens: new Map(), services: new Map(), oci: [] };
  const named = ["TF_CLI_CONFIG_FILE", "TERRAFORM_CONFIG"].find((name) => variable(machine, name));
  const namedFile = named && variable(machine, named);
  for (const path of namedFile ? [namedFile] : defaultFiles(locations)) {
    const bytes = readIfPresent(resolve(machine.cwd, path));
    if (bytes) addFile(config, new SourceFile(path, bytes), engine);
    else if (named) {
      warn({
        severity: "warning",
        code: "cli-config-missing",
        message: `${named} names ${path}, which does not exist; no CLI configuration applies`,
        fix: `correct or unset ${named}`,
      });
    }
  }
  const cache = variable(machine, "TF_PLUGIN_CACHE_DIR") ??
    config.pluginCacheDir?.replace(
      /\$(?:\{(\w+)\}|(\w+))/g,
      (_, braced, bare) => variable(machine, braced ?? bare) ?? "",
    );
  return { ...config, pluginCacheDir: cache ? resolve(machine.cwd, cache) : undefined };
}

function defaultFiles({ configFile, configFolder }: Locations): string[] {
  const others = configFolder === undefined ? [] : namesIn(configFolder)
    .filter((name) => /\.tfrc(\.json)?$/.test(name))
    .map((name) => join(configFolder, name));
  return configFile === undefined ? others : [configFile, ...others];
}

function addFile(config: CliConfig, file: SourceFile, engine: Engine): void {
  try {
    for (const setting of Setting.ofFile(file, "cli-config").children()) {
      if (/^oci_(default_)?credentials$/.test(setting.name)) {
        config.oci.push({ setting, folder: folderOf(toSlashes(file.name)) });
      } else addSetting(config, setting, engine);
    }
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    throw new Failure("cli-config", `the CLI configuration is invalid: ${error.message}`, {
      ...error.place,
      fix: error.fix ?? "correct the file, or name another in TF_CLI_CONFIG_FILE",
    });
  }
}

function addSetting(config: CliConfig, setting: Setting, engine: Engine): void {
  switch (setting.name) {
    case "credentials":
      for (const [host, block] of byHost(setting)) {
        const token = block.child("token");
        if (token) {
          config.tokens.set(host, { value: token.text(), origin: formatPlace(token.place) });
        } else config.tokens.delete(host);
      }
      break;
    case "host":
      for (const [host, block] of byHost(setting)) {
        const services = block.child("services")?.children().filter((service) => service.isText);
        const entries = (services ?? []).map((service) => [service.name, service.text()]);
        config.services.set(host, Object.fromEntries(entries));
      }
      break;
    case "credentials_helper":
      for (const block of setting.children()) {
        if (config.helper && config.helper.name !== block.name) {
          throw block.fault("there may be only one credentials_helper");
        }
        config.helper = { name: block.name, args: block.child("args")?.texts() ?? [] };
      }
      break;
    case "provider_installation":
      if (config.installation) throw setting.fault("there may be only one provider_installation");
      config.installation = readInstallation(setting, engine);
      break;
    case "plugin_cache_dir":
      config.pluginCacheDir ??= setting.text();
  }
}

function byHost(setting: Setting): [string, Setting][] {
  const shape = `${setting.name} needs a host name as its label, such as "app.terraform.io"`;
  return setting.children(shape).map((block) => {
    const host = normalHost(block.name);
    if (host === undefined || block.isText) throw block.fault(shape);
    return [host, block];
  });
}
