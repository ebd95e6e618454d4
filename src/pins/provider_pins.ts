import type { ConfigFile, ProviderEntry, TerraformBlock } from "../config/declarations.ts";
import { engineOf } from "../config/file_kind.ts";
import { isOverride, type Module } from "../config/module.ts";
import { type Argument, isLiteral, type Located, placeOf } from "../config/parsed_file.ts";
import { BUILT_IN_PROVIDER, impliedSource } from "../config/provider_address.ts";
import { knownText } from "../hcl/value.ts";
import { areLiteral, modulesOf, type PinContext, type PinInit, writtenText } from "./extractor.ts";
import type { Pin } from "./pin.ts";
import { absentVersion, constraintIn, noVersion, type PinVersion } from "./pin_version.ts";

/** The entries of `required_providers`, in object form and in string form. */
export function requiredProviderPins(file: ConfigFile, context: PinContext): PinInit[] {
  const pins: PinInit[] = [];
  for (const terraform of file.terraform) {
    for (const { start, entries } of terraform.requiredProviders) {
      for (const entry of entries) {
        const { source, resolvedSource } = sourceOf(entry, context);
        pins.push(withoutBuiltIn(entry, {
          construct: "required_providers",
          name: entry.name,
          source,
          resolvedSource,
          version: entryVersion(entry, context),
          at: entry.version ?? entry.source ?? entry,
          isEvaluated: !areLiteral(entry.source, entry.version),
          markable: [entry.start, start, terraform.start],
          fault: unquotedVersion(entry),
        }));
      }
    }
  }
  return pins;
}

/** The legacy `version` of `provider` blocks. The address comes from `required_providers`. */
export function providerBlockPins(file: ConfigFile, context: PinContext): PinInit[] {
  if (!file.providers.some(({ version }) => version)) return [];
  return file.providers.flatMap((block) => {
    const { name, version } = block;
    if (!version) return [];
    const modules = modulesOf(file, context);
    const entry = modules.flatMap(({ providerEntries }) => providerEntries)
      .find((one) => one.name === name);
    // The entry may be in the file that cannot be read, which has its own error.
    if (!entry && !modules[0]!.isIntact) return [];
    return withoutBuiltIn(block, {
      construct: "provider",
      name,
      ...sourceOf(entry ?? block, context),
      version: constraintIn(version, context.evaluate(version)),
      at: version,
      isEvaluated: !areLiteral(entry?.source, version),
      markable: [block.start],
    });
  });
}

/** One pin for each `terraform` block: its `required_version`, or the place for one. */
export function requiredVersionPins(file: ConfigFile, context: PinContext): PinInit[] {
  const engine = engineOf(file.path);
  return file.terraform.map((block) => {
    const { requiredVersion, open, end } = block;
    return {
      construct: "terraform",
      name: engine,
      source: engine,
      version: requiredVersion
        ? constraintIn(requiredVersion, context.evaluate(requiredVersion))
        : placeForRequiredVersion(context.module(engine)) === block
        ? absentVersion(block, { container: "block", open, end, name: "required_version" })
        : noVersion(block),
      at: requiredVersion ?? block,
      resolvedSource: engine,
      isEvaluated: !areLiteral(requiredVersion),
      markable: [block.start],
    };
  });
}

/** OpenTofu's `language { compatible_with { opentofu = "…" } }`. */
export function languagePins(file: ConfigFile, context: PinContext): PinInit[] {
  return file.language.map((argument) => ({
    construct: "language",
    name: "opentofu",
    source: "opentofu",
    resolvedSource: "opentofu",
    version: constraintIn(argument, context.evaluate(argument)),
    at: argument,
    isEvaluated: !isLiteral(argument),
    markable: [],
  }));
}

/** The first `terraform` block of a module, if the module surely has no `required_version`. */
function placeForRequiredVersion(module: Module): TerraformBlock | undefined {
  const own = module.files.filter(({ path }) => engineOf(path) === module.engine);
  if (own.some(({ terraform }) => terraform.some(({ requiredVersion }) => requiredVersion))) {
    return undefined;
  }
  if (module.coreArguments.length > 0 || !module.isIntact) return undefined;
  return own.find((file) => !isOverride(file) && file.terraform.length > 0)?.terraform[0];
}

/** `resolvedSource` is absent if the source is not known. */
function sourceOf(
  { name, source }: { name: string; source?: Argument },
  context: PinContext,
): Pick<PinInit, "source" | "resolvedSource"> {
  if (!source) return { source: impliedSource(name), resolvedSource: impliedSource(name) };
  return { source: writtenText(source), resolvedSource: knownText(context.evaluate(source)) };
}

function entryVersion(entry: ProviderEntry, context: PinContext): PinVersion {
  const { version, source, object } = entry;
  if (version) return constraintIn(version, context.evaluate(version));
  if (
    context.module(engineOf(entry.file.path)).providerBlocks.some((block) =>
      block.name === entry.name && block.version
    )
  ) {
    return noVersion(entry);
  }
  const { start: open, end, items } = object!;
  const after = source?.attribute ?? items.at(-1);
  return absentVersion(entry, { container: "object", open, end, after, name: "version" });
}

function unquotedVersion({ object, version }: ProviderEntry): Pin["fault"] {
  const kind = object && version?.attribute.value.kind;
  return kind !== "number" && kind !== "null" ? undefined : {
    code: "invalid-constraint",
    line: placeOf(version!).line,
    message: "has a version that is not a string, which Terraform rejects here",
    fix: "write a constraint in quotes",
  };
}

function withoutBuiltIn(at: Located, pin: PinInit): PinInit {
  if (pin.source.toLowerCase() !== BUILT_IN_PROVIDER) return pin;
  const fault: Pin["fault"] = pin.version.value.type !== "constraint" ? undefined : {
    code: "invalid-constraint",
    message: "is built in, and Terraform rejects a version for it",
    fix: 'remove "version"',
  };
  return { ...pin, version: noVersion(at), fault };
}
