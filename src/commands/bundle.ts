import { failureFrom } from "../base/attempt.ts";
import { choosePlugins } from "../bundle/choose_plugins.ts";
import { coreArchive } from "../bundle/core_archive.ts";
import { bundleName, writeBundle } from "../bundle/write_bundle.ts";
import { type Diagnostic, diagnosticFrom, Failure } from "../base/diagnostic.ts";
import { withoutRepeats } from "../lock/root_failures.ts";
import type { Session } from "../lock/session.ts";
import { join } from "../base/path.ts";
import {
  bundleFields,
  type BundleResult,
  bundleText,
  checksumLine,
} from "../report/bundle_report.ts";
import type { Report } from "../report/report.ts";
import { compareVersions, release } from "../version/version.ts";
import { type BundleSettings, bundleSettings } from "./bundle_settings.ts";
import type { Invocation } from "../cli/invocation.ts";
import { sessionFor } from "../cli/locks/lock_session.ts";

const FIRST_WITH_LAYOUT = release(0, 13, 0);
const OLD_CORE: Diagnostic = {
  severity: "warning",
  code: "old-terraform",
  message: "Terraform before 0.13 does not look for providers in the bundle's layout",
  fix: "after unpacking, move the providers to beside the terraform program",
};

export async function run(invocation: Invocation): Promise<Report> {
  const { flags, operands } = invocation;
  const settings = bundleSettings(flags, operands[0]!);
  using session = sessionFor(invocation, "terraform");
  invocation.progress("Choosing versions");
  const result = await build(settings, session, flags["dry-run"]);
  const isOld = compareVersions(settings.core, FIRST_WITH_LAYOUT) < 0;
  const warnings = [...session.warnings, ...isOld ? [OLD_CORE] : []];
  if (Array.isArray(result)) {
    return {
      diagnostics: [
        ...withoutRepeats(result.map((failure) => diagnosticFrom(failure))),
        ...warnings,
      ],
      json: () => ({ dryRun: flags["dry-run"], file: null }),
      render: { text: () => ["No bundle was written."] },
    };
  }
  return {
    diagnostics: warnings,
    json: () => bundleFields(result),
    isResult: true,
    render: { text: (style) => flags.quiet ? checksumLine(result) : bundleText(result, style) },
  };
}

/** The bundle, or every reason why there is none. */
async function build(
  settings: BundleSettings,
  session: Session,
  isDryRun: boolean,
): Promise<BundleResult | Failure[]> {
  const { core: version, platform, time } = settings;
  const [core, { offers: plugins, failures }] = await Promise.all([
    coreArchive(session, { version, platform }, settings.signingKey).catch(failureFrom),
    choosePlugins(settings.wishes, { ...settings, session }),
  ]);
  if (core instanceof Failure) return [core, ...failures];
  if (failures.length > 0) return failures;
  const path = join(settings.out, bundleName(version, platform, time));
  const planned = { path, platform, version, core, plugins };
  if (isDryRun) return planned;
  const written = await writeBundle(path, { core, plugins, modified: time }, session.downloads)
    .catch(failureFrom);
  return written instanceof Failure ? [written] : { ...planned, written };
}
