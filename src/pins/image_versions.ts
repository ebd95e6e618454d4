// The versions in the tags of the tools' official images. Terragrunt has no such image.
import type { SourceFile } from "../base/source_file.ts";
import type { CiVersion } from "./ci_version.ts";
import type { YamlFile, YamlText } from "./yaml_nodes.ts";

export const DOCKERFILE = /(^|[-_.])(docker|container)file([-_.]|$)/i;

/** Any registry may come first, since a proxy has the same tags. */
const IMAGE =
  /^((?:\S*\/)?(?:(hashicorp\/terraform)|opentofu\/opentofu):)(.+?)(?:-minimal)?(?:-(?:amd64|arm64|arm|386))?$/;
const INSTRUCTION =
  /^[ \t]*(?:ARG[ \t]+(\w+)=(["']?)([^\s"']*)|FROM[ \t]+(?:(?:--\S+|\\\r?\n)[ \t]*(?<=\s))*(\S+)|COPY[ \t]+(?:--\S+[ \t]+)*?--from=(\S+))/dgim;

/** `FROM` and `COPY --from`, also through an `ARG` before the first stage. */
export function dockerfileVersions(source: SourceFile): CiVersion[] {
  const args = new Map<string, YamlText>();
  const expand = (value: YamlText): YamlText =>
    args.get(/^\$\{?(\w+)\}?$/.exec(value.text)?.[1] ?? "") ?? value;
  const found: CiVersion[] = [];
  let isInStage = false;
  for (const match of source.byteText().matchAll(INSTRUCTION)) {
    const group = [3, 4, 5].find((one) => match[one] !== undefined)!;
    const [start] = match.indices![group]!;
    const value = { text: match[group]!, start, isVerbatim: true, isPlain: false };
    if (group === 3) {
      if (!isInStage) args.set(match[1]!, value);
      continue;
    }
    isInStage = true;
    const version = versionOfImage(expand(value), start);
    if (version) found.push({ ...version, written: expand(version.written) });
  }
  return found;
}

/** `image: NAME`, GitLab's `image: { name: NAME }`, and GitHub's `container` and `docker://`. */
export function yamlImageVersions(yaml: YamlFile): CiVersion[] {
  const images = new Map(
    yaml.nodes.flatMap((node) =>
      [["image"], ["image", "name"], ["container"], ["uses"]]
        .flatMap((keys) => yaml.text(yaml.get(node, ...keys)) ?? [])
    ).map((image) => [image.start, image]),
  );
  return [...images.values()].flatMap((image) => versionOfImage(image, image.start) ?? []);
}

function versionOfImage(image: YamlText, at: number): CiVersion | undefined {
  const [, name, isTerraform, tag] = IMAGE.exec(image.text) ?? [];
  return name === undefined ? undefined : {
    tool: isTerraform ? "terraform" : "opentofu",
    at,
    written: { ...image, text: tag!, start: image.start + name.length, isPlain: false },
  };
}
