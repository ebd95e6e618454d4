import type { ImpactResult } from "../commands/impact.ts";
import type { Report, ReportOptions } from "./report.ts";

export function impactReport({ diagnostics }: ImpactResult, _options: ReportOptions): Report {
  return { diagnostics, json: () => ({}), render: { text: () => [] } };
}
