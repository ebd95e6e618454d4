import type { Diagnostic } from "../base/diagnostic.ts";
import type { Folder } from "./loader.ts";
import type { ModuleCall } from "./module.ts";

interface Node {
  readonly folders: readonly Folder[];
  readonly edges: readonly { readonly call: ModuleCall; readonly to: Node }[];
}

/** An error for the first cycle of calls. It does not recurse, since a chain of modules may be long. */
export function cycleErrors(nodes: readonly Node[]): Diagnostic[] {
  const finished = new Set<Node>();
  for (const start of nodes) {
    const path = [{ node: start, next: 0 }];
    const onPath = new Set([start]);
    for (let step = path.at(-1); step; step = path.at(-1)) {
      const edge = finished.has(step.node) ? undefined : step.node.edges[step.next++];
      if (!edge) {
        finished.add(step.node);
        onPath.delete(path.pop()!.node);
      } else if (onPath.has(edge.to)) {
        const ring = [...[...onPath].slice([...onPath].indexOf(edge.to)), edge.to]
          .map(({ folders }) => folders[0]!.path || ".").join(" → ");
        const message = `modules call each other in a cycle: ${ring}`;
        const fix = "remove one of the calls";
        return [{ severity: "error", code: "module-cycle", message, ...edge.call.place, fix }];
      } else {
        path.push({ node: edge.to, next: 0 });
        onPath.add(edge.to);
      }
    }
  }
  return [];
}
