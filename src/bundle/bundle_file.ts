// The file of HashiCorp's terraform-bundle, which is written in HCL 1.
import type { FileLine } from "../base/diagnostic.ts";
import type { SourceFile } from "../base/source_file.ts";
import { suggestOneOf } from "../base/suggest.ts";
import {
  isBuiltIn,
  parseProviderAddress,
  type ProviderAddress,
} from "../config/provider_address.ts";
import { Setting } from "../hcl/setting.ts";
import { type Constraint, parseConstraint } from "../version/constraint.ts";
import { parseVersion, type Version } from "../version/version.ts";

export interface BundleFile {
  readonly core: Version;
  /** One for each constraint of each provider. */
  readonly providers: readonly BundleProvider[];
}

export interface BundleProvider {
  readonly address: ProviderAddress;
  readonly constraint: Constraint;
  readonly place: FileLine;
}

/** Throws a `Failure` with the line and column of the first fault. */
export function readBundleFile(file: SourceFile): BundleFile {
  const whole = Setting.ofFile(file, "bundle-file");
  const top = allowOnly(whole.children(), ["terraform", "providers"]);
  const section = (name: string) =>
    top.filter((setting) => setting.name === name).flatMap((setting) => setting.children());
  const version = single(allowOnly(section("terraform"), ["version"]), "version");
  if (!version) throw whole.fault('the file has no terraform { version = "..." }');
  return { core: readCoreVersion(version), providers: section("providers").flatMap(readProvider) };
}

function readCoreVersion(setting: Setting): Version {
  const version = parseVersion(setting.text().replace(/^=\s*/, ""));
  if (version && version.parts.length <= 3) return version;
  throw setting.fault(`Terraform's version must be exact, and "${setting.text()}" is not`);
}

/** A provider is a block or, in the older form, only its list of versions. */
function readProvider(provider: Setting): BundleProvider[] {
  const settings = provider.isBlock ? allowOnly(provider.children(), ["versions", "source"]) : [];
  const source = single(settings, "source");
  const text = source?.text() ?? provider.name;
  const address = parseProviderAddress(text, "terraform");
  if (!address || isBuiltIn(address)) {
    const message = `"${text}" is not the address of a provider that can be bundled`;
    throw (source ?? provider).fault(message, "write it as [HOST/]NAMESPACE/TYPE");
  }
  const versions = single(settings, "versions") ?? provider;
  const items = versions.items();
  if (!items?.length) {
    const message = `provider "${provider.name}" has no list of versions`;
    throw versions.fault(message, 'write versions = ["~> 1.0"]');
  }
  return items.map((item) => {
    const constraint = parseConstraint(item.text(), "provider");
    if ("rejected" in constraint) throw item.fault(constraint.rejected);
    return { address, constraint, place: item.place };
  });
}

function allowOnly(settings: Setting[], names: string[]): Setting[] {
  const other = settings.find(({ name }) => !names.includes(name));
  if (!other) return settings;
  throw other.fault(`"${other.name}" is not expected here`, suggestOneOf(other.name, names));
}

function single(settings: Setting[], name: string): Setting | undefined {
  const [first, second] = settings.filter((setting) => setting.name === name);
  if (second) throw second.fault(`"${name}" is set twice`, "remove one of the two");
  return first;
}
