import { columns } from "../report/layout.ts";
import { choicesOf, COMMANDS, type CommandSpec, COMMON_FLAGS } from "./command_table.ts";
import { type FlagName, FLAGS, type FlagSpec } from "./flag_table.ts";

export function helpText(command: string | undefined): string[] {
  const spec = COMMANDS[command ?? "update"]!;
  const flags = columns([...spec.flags, ...COMMON_FLAGS].map((name) => flagRow(name, spec)), "  ");
  if (command !== undefined) {
    return [
      `Usage: hclsemver ${[command, ...spec.operands].join(" ")} [flags]`,
      "",
      sentence(spec.summary),
      "",
      "Flags:",
      ...flags,
    ];
  }
  const commands = Object.entries(COMMANDS).map((
    [name, { operands, summary }],
  ) => [[name, ...operands].join(" "), summary]);
  return [
    "hclsemver keeps the versions in a Terraform tree at what a policy says, by tier.",
    "",
    "Usage: hclsemver [command] [flags]",
    "",
    "Commands:",
    ...columns(commands, "  "),
    "",
    'Flags of update ("hclsemver COMMAND -help" shows those of another):',
    ...flags,
    "",
    "Exit codes: 0 done, 1 something failed, 2 unusable flags, policy or -dir.",
  ];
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
