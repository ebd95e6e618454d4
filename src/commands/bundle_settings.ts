// The options and files of `bundle`. Whatever is wrong with them is a usage failure.
import { attempt, causeOf, Failure, usage, UsageFailure } from "../base/diagnostic.ts";
import { readLimited, statIfPresent } from "../base/disk.ts";
import { MAX_POLICY_BYTES } from "../base/limits.ts";
import { SourceFile } from "../base/source_file.ts";
import { type BundleFile, readBundleFile } from "../bundle/bundle_file.ts";
import { isPlatform } from "../config/provider_address.ts";
import { webUrl } from "../net/http/request.ts";
import { currentPlatform } from "../net/machine.ts";
import { readKeyring } from "../openpgp/keyring.ts";
import { type DownloadOptions, requireFolder } from "./download_options.ts";

export interface BundleOptions extends Omit<DownloadOptions, "platform"> {
  readonly os?: string;
  readonly arch?: string;
  readonly pluginDir?: string;
  readonly out?: string;
  /** The path of an armored key. */
  readonly signingKey?: string;
  readonly releasesUrl?: string;
}

export interface BundleSettings extends BundleFile {
  readonly platform: string;
  readonly pluginDirs: readonly string[];
  readonly out: string;
  /** Armored. */
  readonly signingKey?: string;
  readonly time: Date;
}

const DEFAULT_PLUGIN_DIRS = [".plugins", "plugins"];
const LAST_SECOND = Date.UTC(9999, 11, 31, 23, 59, 59) / 1000;

export function bundleSettings(options: BundleOptions, path: string): BundleSettings {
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
