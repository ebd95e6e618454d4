import { parse } from "../hcl/parse.ts";
import type { SourceFile } from "../base/source_file.ts";
import { Word } from "../hcl/word.ts";
import type { Pin } from "./pin.ts";
import type { Extractor } from "./extractor.ts";
import { IgnoreMarks } from "./ignore_marks.ts";
import { moduleBlocks } from "./module_blocks.ts";
import { providerBlocks } from "./provider_blocks.ts";
import { requiredProviders } from "./required_providers.ts";
import { requiredVersion } from "./required_version.ts";
import { mayHoldTerragruntSource, terragruntSources } from "./terragrunt_sources.ts";

const MODULE = new Word("module");

const CONFIGURATION_EXTRACTORS: Extractor[] = [
  moduleBlocks,
  requiredVersion,
  requiredProviders,
  providerBlocks,
];

/** The pins of one file, in order. Throws a `Failure` if the file cannot be scanned. */
export function filePins(file: SourceFile): Pin[] {
  const isTerragrunt = file.name.endsWith(".hcl");
  if (isTerragrunt && !/(^|\/)terragrunt(\.stack)?\.hcl$/.test(file.name)) {
    if (!mayHoldTerragruntSource(file.text(0, file.bytes.length))) return [];
  }
  const parsed = { file, body: parse(file), marks: new IgnoreMarks(file) };
  const pins: Pin[] = [];
  for (const extract of isTerragrunt ? [terragruntSources] : CONFIGURATION_EXTRACTORS) {
    for (const pin of extract(parsed)) pins.push(pin);
  }
  return pins.length > 1 ? pins.sort((a, b) => a.offset - b.offset) : pins;
}

/** False only for a native file that nowhere spells `module`. Throws for UTF-16, which spells nothing. */
export function mayHoldModule(file: SourceFile): boolean {
  file.requireUtf8();
  return !(file.name.endsWith(".tf") || file.name.endsWith(".tofu")) || MODULE.findIn(file, 0) >= 0;
}
