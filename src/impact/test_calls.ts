// The call that a `run` block of a test makes.
import type { ConfigFile, ModuleBlock } from "../config/declarations.ts";
import type { Engine } from "../config/engine.ts";
import { NO_MOVES } from "../config/instances/moves.ts";
import type { Folder } from "../config/loader.ts";
import { ModuleScope } from "../config/module_scope.ts";
import { placeOf } from "../config/parsed_file.ts";
import { EMPTY_SCOPE, evaluate } from "../hcl/evaluate.ts";
import { unreadFiles } from "./block_calls.ts";
import type { CallSite } from "./call_site.ts";
import { findOutputReads } from "./output_reads.ts";

/** The module of a `run` block, which runs as a root with the test's variables. */
export function testCall(
  file: ConfigFile,
  home: Folder,
  block: ModuleBlock,
  engine: Engine,
): CallSite {
  const [run] = file.readBlocks("run", 1, (one) => one.labels[0] === block.name ? one : undefined);
  const variables = [file.body, run?.body].flatMap((body) =>
    file.readBlocks("variables", 0, (one) => [...file.argumentsIn(one.body).values()], body)
  );
  const query = { files: [file], isRepeated: () => false, locals: new Map(), isRoot: true };
  const [first, last] = [run!.start, run!.end].map((at) => file.source.lineAt(at));
  return {
    place: placeOf(block),
    id: block.name,
    run: `${file.path} ${block.name}`,
    address: [],
    rejectsUnknownArguments: false,
    hasNoState: true,
    enter: (folder) => ({
      scope: new ModuleScope(folder.module(engine), folder),
      key: `test.${block.name}`,
      root: home,
    }),
    requirements: () => [],
    arguments: () => ({
      given: new Map(variables.map((one) => [one.attribute.name, {
        place: placeOf(one),
        value: () => evaluate(file.source, one.attribute, EMPTY_SCOPE),
      }])),
    }),
    providers: () => undefined,
    reads: () => [
      ...findOutputReads({ ...query, root: "run" }).get(block.name) ?? [],
      ...findOutputReads({ ...query, root: "output", outputsOf: block.name }).get(block.name)
        ?.filter(({ place }) => place.line >= first! && place.line <= last!) ?? [],
    ],
    moves: () => NO_MOVES,
    unread: () => unreadFiles([file]),
  };
}
