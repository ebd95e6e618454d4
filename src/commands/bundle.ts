import {
  type Diagnostic,
  diagnosticFrom,
  Failure,
  failureFrom,
  withoutRepeats,
} from "../base/diagnostic.ts";
import { join } from "../base/path.ts";
import { choosePlugins } from "../bundle/choose_plugins.ts";
import { type CoreArchive, coreArchive } from "../bundle/core_archive.ts";
import { bundleName, writeBundle } from "../bundle/write_bundle.ts";
import type { ProviderPackage } from "../lock/providers/package_resolver.ts";
import { openSession, type Session } from "../lock/session.ts";
import { thisMachine } from "../net/machine.ts";
import { Sources } from "../sources/sources.ts";
import { compareVersions, release, type Version } from "../version/version.ts";
import { type BundleOptions, type BundleSettings, bundleSettings } from "./bundle_settings.ts";

const FIRST_WITH_LAYOUT = release(0, 13, 0);
const OLD_CORE: Diagnostic = {
  severity: "warning",
  code: "old-terraform",
  message: "Terraform before 0.13 does not look for providers in the bundle's layout",
  fix: "after unpacking, move the providers to beside the terraform program",
};

export interface Bundle {
  readonly path: string;
  readonly platform: string;
  readonly version: Version;
  readonly core: CoreArchive;
  readonly plugins: readonly ProviderPackage[];
  /** Absent in a dry run, which downloads no package and so checks none. */
  readonly written?: { readonly sha256: string; readonly size: number };
}

export interface BundleResult {
  /** Absent if any part could not be had. */
  readonly bundle?: Bundle;
  readonly diagnostics: readonly Diagnostic[];
}

/** Zips Terraform with the providers that a bundle file names. */
export async function bundle(file: string, options: BundleOptions): Promise<BundleResult> {
  const settings = bundleSettings(options, file);
  using sources = new Sources({ ...options, machine: thisMachine(), engine: "terraform" });
  const session = openSession(sources, options.progress);
  options.progress("Choosing versions");
  const built = await build(settings, session, options.dryRun);
  const isOld = compareVersions(settings.core, FIRST_WITH_LAYOUT) < 0;
  const warnings = [...sources.warnings, ...isOld ? [OLD_CORE] : []];
  if (!Array.isArray(built)) return { bundle: built, diagnostics: warnings };
  return { diagnostics: [...withoutRepeats(built.map((one) => diagnosticFrom(one))), ...warnings] };
}

/** The bundle, or every reason why there is none. */
async function build(
  settings: BundleSettings,
  session: Session,
  dryRun: boolean,
): Promise<Bundle | Failure[]> {
  const { core: version, platform, time } = settings;
  const [core, { packages: plugins, failures }] = await Promise.all([
    coreArchive(session, { version, platform }, settings.signingKey).catch(failureFrom),
    choosePlugins(settings.providers, { ...settings, session }),
  ]);
  if (core instanceof Failure) return [core, ...failures];
  if (failures.length > 0) return failures;
  const path = join(settings.out, bundleName(version, platform, time));
  const planned = { path, platform, version, core, plugins };
  if (dryRun) return planned;
  const written = await writeBundle(path, { core, plugins, modified: time }, session.downloads)
    .catch(failureFrom);
  return written instanceof Failure ? [written] : { ...planned, written };
}
