import type { Report } from "../report/report.ts";
import type { Flags } from "./flag_table.ts";

/** What every command is given: the flags, the operands as `paths`, and a line for progress. */
export interface Options extends Flags {
  readonly paths: readonly string[];
  progress(text: string): void;
}

type Runner = (options: Options, operands: readonly string[]) => Report | Promise<Report>;

/** Each loads its code only when it runs, so that no command pays for another's. */
export const RUNNERS: Readonly<Record<string, Runner>> = {
  async update(options) {
    const result = await (await import("../commands/update.ts")).update(options);
    return (await import("../report/update_report.ts")).updateReport(result, options);
  },
  async check(options) {
    const result = options.since === undefined
      ? await (await import("../commands/check.ts")).check(options)
      : await (await import("../commands/check_since.ts")).checkSince(options.since, options);
    return (await import("../report/check_report.ts")).checkReport(result, options);
  },
  async list(options) {
    const result = await (await import("../commands/list.ts")).list(options);
    return (await import("../report/list_report.ts")).listReport(result, options);
  },
  async init(options) {
    const result = await (await import("../commands/init.ts")).init(options);
    return (await import("../report/init_report.ts")).initReport(result, options);
  },
  async promote(options, [from, to]) {
    const result = await (await import("../commands/promote.ts")).promote(from!, to!, options);
    return (await import("../report/targets_report.ts")).targetsReport(result, options);
  },
  async outdated(options) {
    const result = await (await import("../commands/outdated.ts")).outdated(options);
    return (await import("../report/outdated_report.ts")).outdatedReport(result, options);
  },
  async bump(options, [tier]) {
    const result = await (await import("../commands/bump.ts")).bump(tier!, options);
    return (await import("../report/targets_report.ts")).targetsReport(result, options);
  },
  async impact(options) {
    const result = options.since === undefined
      ? await (await import("../commands/impact.ts")).impact(options)
      : await (await import("../commands/impact_since.ts")).impactSince(options.since, options);
    return (await import("../report/impact_report.ts")).impactReport(result, options);
  },
  async pin(options) {
    const result = await (await import("../commands/pin.ts")).pinCommits(options);
    return (await import("../report/pin_report.ts")).pinReport(result, options);
  },
  async lock(options) {
    const result = await (await import("../commands/lock.ts")).lock(options);
    return (await import("../report/lock_report.ts")).lockReport(result, options);
  },
  async mirror(options, [out]) {
    const result = await (await import("../commands/mirror.ts")).mirror(out!, options);
    return (await import("../report/mirror_report.ts")).mirrorReport(result);
  },
  async bundle(options, [file]) {
    const result = await (await import("../commands/bundle.ts")).bundle(file!, options);
    return (await import("../report/bundle_report.ts")).bundleReport(result, options);
  },
  completion: async (_, [shell]) => (await import("./completions.ts")).completionReport(shell!),
};
