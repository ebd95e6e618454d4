// The versions that the projects of `atlantis.yaml` run.
import type { CiVersion } from "./ci_version.ts";
import type { YamlFile } from "./yaml_nodes.ts";

export function atlantisVersions(yaml: YamlFile): CiVersion[] {
  return yaml.documents.flatMap((top) => yaml.items(yaml.get(top, "projects"))).flatMap((node) => {
    const field = (key: string) => yaml.text(yaml.get(node, key));
    const [written, dir] = [field("terraform_version"), field("dir")];
    if (!written || !dir) return [];
    const [start, , end] = node!.range;
    return {
      tool: field("terraform_distribution")?.text === "opentofu" ? "opentofu" : "terraform",
      // With an alias or a merge key, the version is written in another project.
      at: written.start >= start && written.start < end ? written.start : start,
      written,
      project: { dir: dir.text, workspace: field("workspace")?.text },
    };
  });
}
