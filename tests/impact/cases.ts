// Many small upgrades in one repository and one run: each has a folder of its own, and a root.
import type { Files } from "../support/tree.ts";
import { call, type JsonUpgrade, Scene } from "./support.ts";

export interface UpgradeCase {
  /** Each version is its files, or the text of `main.tf`. */
  before: Files | string;
  after: Files | string;
  /** The arguments of `module "m"`. */
  args?: string;
  /** More of the root's `main.tf`, or its other files. */
  root?: Files | string;
}

export function sceneOf(cases: Record<string, UpgradeCase>, more: Files = {}): Promise<Scene> {
  const inFolders = (filesOf: (one: UpgradeCase, name: string) => Files | string): Files =>
    Object.fromEntries(
      Object.entries(cases).flatMap(([name, one]) => {
        const files = filesOf(one, name);
        return Object.entries(typeof files === "string" ? { "main.tf": files } : files)
          .map(([path, text]) => [`${name}/${path}`, text]);
      }),
    );
  const roots = inFolders(({ args, root = "" }, name) => {
    const main = call("m", args, "v1.0.0", name);
    return typeof root === "string" ? main + root : { "main.tf": main, ...root };
  });
  return Scene.of(
    { "v1.0.0": inFolders(({ before }) => before), "v2.0.0": inFolders(({ after }) => after) },
    { ...roots, ...more },
  );
}

/** By the folder of each root. */
export async function judged(
  cases: Record<string, UpgradeCase>,
): Promise<Record<string, JsonUpgrade>> {
  using scene = await sceneOf(cases);
  return Object.fromEntries((await scene.upgrades()).map((one) => [one.user.split("/")[0], one]));
}

export function mapValues<From, To>(
  all: Record<string, From>,
  map: (one: From) => To,
): Record<string, To> {
  return Object.fromEntries(Object.entries(all).map(([name, one]) => [name, map(one)]));
}

/** Such as `-a[0] +b ~c(input) ?d`. The type `terraform_data` is left out. */
export function planText({ plan }: JsonUpgrade): string {
  return [
    ...plan.destroy.map(({ address }) => `-${address}`),
    ...plan.add.map(({ address }) => `+${address}`),
    ...plan.change.map((one) => `~${one.address}(${one.arguments})`),
    ...plan.unsure.map(({ address }) => `?${address}`),
  ].join(" ").replaceAll("terraform_data.", "");
}

export function child(name: string, body = "", folder = "inner"): string {
  return `module "${name}" {\n  source = "./${folder}"\n${body}\n}\n`;
}

export function moved(from: string, to: string): string {
  return `moved {\n  from = ${from}\n  to = ${to}\n}\n`;
}

export function block(header: string, ...lines: string[]): string {
  return `${header} {\n${lines.join("\n")}\n}\n`;
}
