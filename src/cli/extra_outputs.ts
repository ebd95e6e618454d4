// The files of `-also FORMAT=FILE`, which get the result of the same run in other formats.
import { attempt, Failure, usage } from "../base/diagnostic.ts";
import { suggestOneOf } from "../base/suggest.ts";
import type { Format } from "../report/report.ts";
import type { Arguments } from "./arguments.ts";
import { COMMANDS } from "./command_table.ts";
import { Stream } from "./stream.ts";

export interface ExtraOutput {
  readonly format: Format;
  readonly out: Stream;
}

/** Opens the files before the command runs, as a shell would, so that it needs no permission to write. */
export function openExtraOutputs({ command = "update", flags }: Arguments): ExtraOutput[] {
  const { formats } = COMMANDS[command]!;
  const wanted = flags.also.map((text) => {
    const [, name, path] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
    if (!name || !path) throw usage("-also takes FORMAT=FILE", "write -also json=result.json");
    const format = formats.find((one) => one === name.toLowerCase());
    if (format) return { format, path };
    throw usage(`"${name}" is not a format of ${command}`, suggestOneOf(name, formats));
  });
  const twice = wanted.find(({ path }, at) => wanted.findIndex((one) => one.path === path) < at);
  if (twice) throw usage(`-also names ${twice.path} twice`, "give each format its own file");
  return wanted.map(({ format, path }) => {
    const file = attempt(() => Deno.openSync(path, { write: true, create: true, truncate: true }));
    if (file instanceof Failure) throw usage(`-also cannot write ${path}: ${file.message}`);
    return { format, out: new Stream(file) };
  });
}
