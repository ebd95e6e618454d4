// Checks every block of a root that belongs to one provider against its old and its new schema.
import { allFinished } from "../base/concurrency.ts";
import { attempt, Failure, failureFrom, formatPlace } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import { placeOf } from "../config/parsed_file.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import type { CalledModule } from "../impact/providers/called_modules.ts";
import {
  findingIn,
  type ProviderFinding,
  type ResourceJudge,
  type ResourceSide,
} from "../impact/providers/provider_upgrade.ts";
import { formatVersion } from "../version/version.ts";
import { argumentChecks, type Check, isSwitchedOff, repeatsOf } from "./argument_faults.ts";
import { ignoredIn, type Read, ReadFinder } from "./attribute_reads.ts";
import { advice, type Fault } from "./fault.ts";
import { type SchemaBlock, schemaBlocksOf } from "./provider_blocks.ts";
import type { ProviderSchema } from "./provider_schema.ts";
import { readFault } from "./read_faults.ts";
import type { Schemas } from "./schemas.ts";
import { likelySuccessor } from "./successor.ts";
import { changeBetween } from "./type_change.ts";

/** A block, in one call of its module. */
interface UsedBlock {
  readonly owner: CalledModule;
  readonly block: SchemaBlock;
}

/** A fault about a block, in the module that has the faulty line. */
interface FoundFault extends UsedBlock {
  readonly fault: Fault;
  readonly module: CalledModule;
}

const NOUNS = {
  resource: "resource type",
  data: "data source",
  ephemeral: "ephemeral resource type",
  action: "action",
  provider: "configuration",
};

export function resourceJudge(schemas: Schemas): ResourceJudge {
  const checkers = new Map<ProviderSchema, Map<ProviderSchema, SchemaChecker>>();
  const checkerFor = (schema: ProviderSchema, other: ProviderSchema): SchemaChecker =>
    remember(
      remember(checkers, schema, () => new Map()),
      other,
      () => new SchemaChecker(schema, other),
    );
  return async (address, before, after) => {
    const name = formatProviderAddress(address);
    const used = blocksOf(after, name);
    if (used.length === 0) return { findings: [], unread: [] };
    const keys = [...new Set(["provider", ...used.map(({ block }) => block.key)])];
    const loaded = await allFinished(
      [before, after].map(({ version, hashes }) =>
        schemas.of({ address, version, hashes }, keys).catch((error) => {
          const { message, fix } = failureFrom(error);
          return `the schema of ${formatVersion(version)} cannot be had: ${message}${
            fix ? `; ${fix}` : ""
          }`;
        })
      ),
    );
    const unread = loaded.filter((one) => typeof one === "string");
    if (unread.length > 0) return { findings: [], unread };
    const [old, next] = loaded as [ProviderSchema, ProviderSchema];
    const [underNew, underOld] = [checkerFor(next, old), checkerFor(old, next)];

    const reads = readsOf(used, after, old, next);
    const unchanged = new Set<unknown>(before.modules.flatMap(({ node }) => node.module.files));
    const mayBreak = ({ block }: UsedBlock) => {
      const { key, layers } = block;
      const [was, now] = [old.get(key), next.get(key)];
      return !was || !now || changeBetween(was, now).mayAffect(block) ||
        layers.some(({ file }) => !unchanged.has(file));
    };
    const found = underNew.faults(used.filter(mayBreak), reads, unread);
    // A fault that the old version has too is not the upgrade's, unless the code is new as well.
    const faulty = new Set(found.map(({ block }) => block));
    const faultyBlocks = used.filter(({ block }) => faulty.has(block));
    const alsoOld = new Set(underOld.faults(faultyBlocks, reads, []).map(placedKey));
    let earlier: Set<string> | undefined;
    const isNewFault = (one: FoundFault) => {
      if (!alsoOld.has(placedKey(one))) return true;
      if (one.fault.code === "deprecated") return false;
      if (!earlier) {
        const blocks = blocksOf(before, name).filter(({ block }) => keys.includes(block.key));
        earlier = new Set(
          underOld.faults(blocks, readsOf(blocks, before, old, next), []).map(causeKey),
        );
      }
      return !earlier.has(causeKey(one));
    };
    const findings = found.filter(isNewFault).map(findingOf);
    return { findings: [...findings, ...missingProviderArguments(used, old, next)], unread };
  };
}

/** Checks each block once against one version's schema. The other one helps to guess renames. */
class SchemaChecker {
  readonly #schema: ProviderSchema;
  readonly #other: ProviderSchema;
  readonly #checks = new WeakMap<SchemaBlock, Check[] | Failure>();
  readonly #successors = new Map<string, string | undefined>();

  constructor(schema: ProviderSchema, other: ProviderSchema) {
    this.#schema = schema;
    this.#other = other;
  }

  /** The faults in some blocks and reads. It adds to `unread` the blocks that cannot be scanned. */
  faults(used: readonly UsedBlock[], reads: readonly Read[], unread: string[]): FoundFault[] {
    const found: FoundFault[] = [];
    for (const { owner, block } of used) {
      const checks = remember(this.#checks, block, () => attempt(() => this.#checksOf(block)));
      if (checks instanceof Failure) {
        const place = { ...placeOf(block), ...checks.place.line && { line: checks.place.line } };
        unread.push(`${checks.message} (${formatPlace(place)})`);
        continue;
      }
      for (const check of checks) {
        for (const fault of typeof check === "function" ? check(owner.scope) : [check]) {
          found.push({ owner, block, fault, module: owner });
        }
      }
    }
    for (const read of reads) {
      const { owner, block, reader } = read;
      const field = this.#schema.get(block.key);
      const fault = field && readFault(read, field, this.#other.get(block.key));
      const isUnused = fault?.code === "deprecated" && isSwitchedOff(repeatsOf(block), owner.scope);
      if (fault && !isUnused) found.push({ owner, block, fault, module: reader });
    }
    return found;
  }

  #checksOf(block: SchemaBlock): Check[] {
    const { mode, type: subject, key } = block;
    const [field, other] = [this.#schema.get(key), this.#other.get(key)];
    const successor = () => remember(this.#successors, key, () => this.#successorOf(block));
    const what = `${NOUNS[mode]} "${subject}"`;
    if (!field) {
      return [{
        code: "unknown-resource",
        subject,
        at: block,
        message: `has no ${what}`,
        successor,
      }];
    }
    // Terraform does not check an empty provider block: in a child module, it only names a provider.
    if (
      mode === "provider" &&
      (isEmptyProvider(block) || field.fields!.size + other!.fields!.size === 0)
    ) return [];
    const checks = argumentChecks(block, field, other);
    if (field.deprecation === undefined) return checks;
    const message = `deprecates the ${what}${advice(field.deprecation)}`;
    const fault: Fault = { code: "deprecated", subject, at: block, message, successor };
    return [(scope) => isSwitchedOff(repeatsOf(block), scope) ? [] : [fault], ...checks];
  }

  #successorOf({ mode, type }: SchemaBlock): string | undefined {
    // Every type begins with the provider's name, which says nothing.
    const prefix = type.slice(0, type.indexOf("_") + 1);
    const namesIn = (schema: ProviderSchema) =>
      schema.typeNames(mode).flatMap((one) =>
        one.startsWith(prefix) && one !== type ? one.slice(prefix.length) : []
      );
    const old = new Set(namesIn(this.#other));
    const name = likelySuccessor(
      type.slice(prefix.length),
      namesIn(this.#schema),
      (one) => old.has(one),
    );
    return name && prefix + name;
  }
}

/** The blocks that belong to the provider with this full address. */
function blocksOf({ modules }: ResourceSide, provider: string): UsedBlock[] {
  return modules.flatMap((owner) => {
    const { module, instance } = owner.node;
    const addresses = new Map(
      [...instance.declaredProviders, ...instance.resourceProviders]
        .map(({ name, address }) => [name, formatProviderAddress(address)]),
    );
    return [...schemaBlocksOf(module).values()]
      .flatMap((block) => addresses.get(block.provider) === provider ? { owner, block } : []);
  });
}

/** The reads of the blocks that mention something that differs between the two versions. */
function readsOf(
  used: readonly UsedBlock[],
  { modules }: ResourceSide,
  old: ProviderSchema,
  next: ProviderSchema,
): Read[] {
  const changing = used.flatMap((one) => {
    const [was, now] = [old.get(one.block.key), next.get(one.block.key)];
    const names = was && now && one.block.mode !== "provider"
      ? changeBetween(was, now).names
      : undefined;
    return names?.size ? { ...one, names } : [];
  });
  if (changing.length === 0) return [];
  const entries = [...new Set(changing.map(({ names }) => names))].flatMap((some) => [...some]);
  const names = new Map([...entries, ...entries.filter(([, change]) => change === "shape")]);
  const blocks = new Set(changing.map(({ block }) => block));
  return [
    ...new ReadFinder().readsIn(modules, names).filter(({ block }) => blocks.has(block)),
    ...changing.flatMap(({ owner, block }) => {
      const ignored = attempt(() => ignoredIn(owner, block));
      return ignored instanceof Failure ? [] : ignored;
    }),
  ];
}

/** The provider's newly required arguments, if no `provider` block sets anything. */
function missingProviderArguments(
  used: readonly UsedBlock[],
  old: ProviderSchema,
  next: ProviderSchema,
): ProviderFinding[] {
  const required = [...next.get("provider")!.fields!.values()].filter(({ name, isRequired }) =>
    isRequired && !old.get("provider")!.fields!.get(name)?.isRequired
  );
  if (required.length === 0) return [];
  const providers = used.filter(({ block }) => block.mode === "provider");
  if (providers.some(({ block }) => !isEmptyProvider(block))) return [];
  const { owner, block } = providers[0] ?? used[0]!;
  return required.map(({ name, isBlock }) =>
    findingIn(owner, placeOf(block), `provider.${block.provider}`, {
      code: "missing-argument",
      subject: name,
      message: `requires the ${isBlock ? "block" : "argument"} "${name}" in the provider block`,
    })
  );
}

function isEmptyProvider({ layers }: SchemaBlock): boolean {
  return layers.every(({ body }) =>
    body.names().every(({ name }) => name === "alias" || name === "version")
  );
}

function causeKey({ block, fault }: FoundFault): string {
  return `${fault.code} ${block.key} ${fault.subject}`;
}

function placedKey(found: FoundFault): string {
  const { file, start } = found.fault.at;
  return `${causeKey(found)} ${found.module.prefix} ${file.path} ${start}`;
}

function findingOf({ owner, block, fault, module }: FoundFault): ProviderFinding {
  const { at, successor, ...rest } = fault;
  return findingIn(module, placeOf(at), owner.prefix + block.address, {
    ...rest,
    renamedTo: successor?.(),
  });
}
