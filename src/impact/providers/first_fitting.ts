// Finds the first release of a module that admits a version of a provider or an engine.
import { allFinished } from "../../base/concurrency.ts";
import { Failure } from "../../base/diagnostic.ts";
import { remember } from "../../base/remember.ts";
import type { Engine } from "../../config/engine.ts";
import type { Folder } from "../../config/loader.ts";
import type { ModuleCall } from "../../config/module.ts";
import { ModuleScope } from "../../config/module_scope.ts";
import type { Pin } from "../../pins/pin.ts";
import { modulesIn } from "../../config/instances/module_tree.ts";
import { ModuleTrees } from "../../sources/declared/module_tree.ts";
import type { ModuleVersions } from "../../sources/declared/module_versions.ts";
import { callKey } from "../../sources/sources.ts";
import { releasesFrom, releasesOfPins } from "../../sources/pin_releases.ts";
import type { Sources } from "../../sources/sources.ts";
import { admitsNothing, allOf, type Constraint } from "../../version/constraint.ts";
import { isAbove, lowestRelease } from "../../version/range.ts";
import type { Release } from "../../version/release_list.ts";
import { compareVersions } from "../../version/version.ts";
import { callOfPin } from "../proposal.ts";
import { constraintsByName } from "../root_modules.ts";

/** A release's name, `none` if no release fits, or undefined if that cannot be found out. */
export type FirstFit = { readonly release: string } | "none" | undefined;

/** With more releases, a binary search comes first. It assumes that the upper bound only rises. */
const MAX_TRIED_IN_TURN = 24;
const TRIED_AT_ONCE = 4;

export class FittingReleases {
  readonly #sources: Sources;
  readonly #versions: ModuleVersions;
  readonly #trees: ModuleTrees;
  readonly #pins: () => readonly Pin[];
  readonly #found = new Map<string, Promise<FirstFit>>();
  #byFile?: Map<string, Pin[]>;

  constructor(sources: Sources, versions: ModuleVersions, pins: () => readonly Pin[]) {
    this.#sources = sources;
    this.#versions = versions;
    this.#trees = new ModuleTrees(versions);
    this.#pins = pins;
  }

  /** The first release after the call's own that admits `wanted` of the provider or engine `name`. */
  first(call: ModuleCall, engine: Engine, name: string, wanted: Constraint): Promise<FirstFit> {
    const key = `${callKey(call)} ${engine} ${name} ${wanted.text}`;
    return remember(this.#found, key, async () => {
      const pin = this.#pinOf(call);
      const later = pin && await this.#laterReleases(call, pin);
      if (!later) return undefined;
      const floor = lowestRelease(wanted.range)!;
      const constraintAt = (release: Release) =>
        this.#constraintOf(pin, release, engine, name, wanted);
      let [low, high] = [0, later.length];
      while (high - low > MAX_TRIED_IN_TURN) {
        const middle = (low + high) >> 1;
        const own = await constraintAt(later[middle]!);
        if (own && isAbove(floor, own.range)) low = middle + 1;
        else high = middle;
      }
      let isSure = true;
      const end = Math.min(later.length, high + MAX_TRIED_IN_TURN);
      for (let at = low; at < end; at += TRIED_AT_ONCE) {
        const some = later.slice(at, at + TRIED_AT_ONCE);
        const constraints = await allFinished(some.map(constraintAt));
        const fits = constraints
          .findIndex((own) => own && !admitsNothing(allOf([own, wanted], wanted.kind)));
        if (fits >= 0) return { release: some[fits]!.name };
        isSure &&= !constraints.includes(undefined);
      }
      return isSure && end === later.length ? "none" : undefined;
    });
  }

  #pinOf({ name, place, block }: ModuleCall): Pin | undefined {
    this.#byFile ??= Map.groupBy(
      this.#pins().filter(({ kind }) => kind === "module"),
      ({ file }) => file,
    );
    return this.#byFile.get(place.file)?.find((pin) =>
      pin.construct !== "marker" && (block ? pin.name === name : pin.construct !== "module")
    );
  }

  async #laterReleases(call: ModuleCall, pin: Pin): Promise<Release[] | undefined> {
    const list = (await releasesOfPins([pin], this.#sources, () => {})).lists.get(pin);
    const current = "tag" in pin.value
      ? pin.value.tag.version
      : (await this.#versions.open(call)).release?.version;
    if (!list || !current) return undefined;
    return releasesFrom(list, current).filter(({ version, unsupported }) =>
      !unsupported && !version.prerelease && compareVersions(version, current) > 0
    );
  }

  /** What a release and the modules below it ask together. Undefined if any cannot be read. */
  async #constraintOf(
    pin: Pin,
    release: Release,
    engine: Engine,
    name: string,
    { kind }: Constraint,
  ): Promise<Constraint | undefined> {
    const call = callOfPin(pin, release.name);
    const folder: Folder | Failure = call instanceof Failure
      ? call
      : (await this.#versions.open(call)).folder;
    if (folder instanceof Failure) return undefined;
    const scope = new ModuleScope(folder.module(engine), folder);
    const modules = modulesIn(await this.#trees.load({ scope, key: "", root: folder }));
    const isFullyRead = modules.every(({ instance, children }) =>
      children.values().every((child) => !(child instanceof Failure)) &&
      instance.diagnostics.length === 0
    );
    const asked = constraintsByName(modules.map(({ instance }) => instance)).get(name) ?? [];
    return isFullyRead ? allOf(asked.map(({ constraint }) => constraint), kind) : undefined;
  }
}
