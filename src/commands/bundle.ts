import {
  attempt,
  causeOf,
  type Diagnostic,
  diagnosticFrom,
  Failure,
  failureFrom,
  usage,
  UsageFailure,
  withoutRepeats,
} from "../base/diagnostic.ts";
import { readLimited, statIfPresent } from "../base/disk.ts";
import { MAX_POLICY_BYTES } from "../base/limits.ts";
import { join } from "../base/path.ts";
import { SourceFile } from "../base/source_file.ts";
import { type BundleFile, readBundleFile } from "../bundle/bundle_file.ts";
import { choosePlugins } from "../bundle/choose_plugins.ts";
import { type CoreArchive, coreArchive } from "../bundle/core_archive.ts";
import { bundleName, writeBundle } from "../bundle/write_bundle.ts";
import { isPlatform } from "../config/provider_address.ts";
import type { ProviderPackage } from "../lock/providers/package_resolver.ts";
import { openSession, type Session } from "../lock/session.ts";
import { currentPlatform, thisMachine } from "../net/machine.ts";
import { webUrl } from "../net/request.ts";
import { readKeyring } from "../openpgp/keyring.ts";
import { Sources } from "../sources/sources.ts";
import { compareVersions, release, type Version } from "../version/version.ts";
import { type DownloadOptions, requireFolder } from "./download_options.ts";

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

// The options and files of `bundle`. Whatever is wrong with them is a usage failure.

export interface BundleOptions extends Omit<DownloadOptions, "platform"> {
  readonly os?: string;
  readonly arch?: string;
  readonly pluginDir?: string;
  readonly out?: string;
  /** The path of an armored key. */
  readonly signingKey?: string;
  readonly releasesUrl?: string;
}

interface BundleSettings extends BundleFile {
  readonly platform: string;
  readonly pluginDirs: readonly string[];
  readonly out: string;
  /** Armored. */
  readonly signingKey?: string;
  readonly time: Date;
}

const DEFAULT_PLUGIN_DIRS = [".plugins", "plugins"];
const LAST_SECOND = Date.UTC(9999, 11, 31, 23, 59, 59) / 1000;

function bundleSettings(options: BundleOptions, path: string): BundleSettings {
  const { out = ".", pluginDir, signingKey: keyFile } = options;
  requireFolder("-out", out, { mayBeAbsent: true });
  if (pluginDir !== undefined) requireFolder("-plugin-dir", pluginDir);
  if (options.releasesUrl !== undefined && !webUrl(options.releasesUrl)) {
    throw usage("-releases-url takes an http or https URL");
  }
  return {
    ...readFile(path),
    platform: platformOf(options),
    pluginDirs: pluginDir === undefined
      ? DEFAULT_PLUGIN_DIRS.filter((folder) => statIfPresent(folder)?.isDirectory)
      : [pluginDir],
    out,
    signingKey: keyFile === undefined ? undefined : readKey(keyFile),
    time: timeOf(Deno.env.get("SOURCE_DATE_EPOCH")),
  };
}

function readFile(path: string): BundleFile {
  const bytes = readNamed("the bundle file", path);
  const read = attempt(() => readBundleFile(new SourceFile(path, bytes)));
  if (!(read instanceof Failure)) return read;
  throw new UsageFailure(read.code, read.message, { ...read.place, fix: read.fix });
}

function readKey(path: string): string {
  const text = new TextDecoder().decode(readNamed("-signing-key", path));
  const { certificates, problems: [problem = "it holds no key"] } = readKeyring([text]);
  if (certificates.length > 0) return text;
  throw usage(`-signing-key ${path}: ${problem}`, 'write it with "gpg --armor --export"');
}

function readNamed(what: string, path: string): Uint8Array {
  const bytes = attempt(() => readLimited(path, MAX_POLICY_BYTES));
  if (bytes instanceof Failure) throw usage(`${what} ${path}: ${causeOf(bytes)}`);
  return bytes;
}

function platformOf(options: BundleOptions): string {
  const [os, arch] = currentPlatform().split("_");
  const platform = `${options.os ?? os}_${options.arch ?? arch}`;
  if (isPlatform(platform)) return platform;
  throw usage(`"${platform}" is not a platform`, "write them as in -os linux -arch amd64");
}

function timeOf(epoch: string | undefined): Date {
  if (!epoch) return new Date();
  if (/^\d+$/.test(epoch) && Number(epoch) <= LAST_SECOND) return new Date(Number(epoch) * 1000);
  throw usage(`SOURCE_DATE_EPOCH is "${epoch}"`, "set it to a number of seconds since 1970");
}
