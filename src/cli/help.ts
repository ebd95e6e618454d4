import { columns } from "../report/layout.ts";
import { choicesOf, COMMANDS, type CommandSpec, COMMON_FLAGS, PURPOSES } from "./command_table.ts";
import { type FlagName, FLAGS, type FlagSpec } from "./flag_table.ts";

export function helpText(command: string | undefined): string[] {
  return command === undefined ? overview() : commandHelp(command);
}

function overview(): string[] {
  const commands = Object.entries(COMMANDS);
  const rows = columns(
    commands.map(([name, { operands, summary }]) => [[name, ...operands].join(" "), summary]),
    "  ",
  );
  return [
    "hclsemver keeps the versions in a Terraform tree at what a policy says, by tier.",
    "",
    "Usage: hclsemver [command] [flags]",
    ...PURPOSES.flatMap((purpose) => [
      "",
      `${purpose}:`,
      ...rows.filter((_, at) => commands[at]![1].purpose === purpose),
    ]),
    "",
    'Flags of update ("hclsemver COMMAND -help" shows those of another):',
    ...flagRows(COMMANDS.update!),
    "",
    "Exit codes: 0 done, 1 something failed, 2 unusable flags, policy or -dir.",
  ];
}

function commandHelp(command: string): string[] {
  const spec = COMMANDS[command]!;
  return [
    `Usage: hclsemver ${[command, ...spec.operands].join(" ")} [flags]`,
    "",
    sentence(spec.summary),
    "",
    "Examples:",
    ...spec.examples.flatMap((
      [args, effect],
    ) => [`  # ${sentence(effect)}`, `  hclsemver ${command} ${args}`]),
    "",
    "Flags:",
    ...flagRows(spec),
  ];
}

function flagRows(spec: CommandSpec): string[] {
  return columns([...spec.flags, ...COMMON_FLAGS].map((name) => flagRow(name, spec)), "  ");
}

function flagRow(name: FlagName, command: CommandSpec): string[] {
  const { help, value, repeats }: FlagSpec = FLAGS[name];
  const choices = choicesOf(name, command);
  const text = choices ? `${name === "format" ? "" : `${help}: `}${choices.join(", ")}` : help;
  return [`-${name}${value ? ` ${value}` : ""}${repeats ? "..." : ""}`, text];
}

function sentence(text: string): string {
  return `${text[0]!.toUpperCase()}${text.slice(1)}.`;
}
