// Shell completions, made from the same tables as the parser and the help.
import { usage } from "../base/diagnostic.ts";
import { suggestOneOf } from "../base/suggest.ts";
import type { Report } from "../report/report.ts";
import { choicesOf, COMMANDS, COMMON_FLAGS } from "./command_table.ts";
import { FLAGS, type FlagSpec } from "./flag_table.ts";

interface FlagCompletion extends FlagSpec {
  readonly name: string;
  readonly takesPath: boolean;
}

const NAMES = Object.keys(COMMANDS);

const SHELLS = ["bash", "zsh", "fish"] as const;

export function completionReport(shell: string): Report {
  const known = SHELLS.find((name) => name === shell);
  if (!known) throw usage(`there are no completions for "${shell}"`, suggestOneOf(shell, SHELLS));
  const text = { bash, zsh, fish }[known];
  return { diagnostics: [], isResult: true, json: () => ({}), render: { text } };
}

function flagsOf(command: string): FlagCompletion[] {
  const spec = COMMANDS[command]!;
  return [...spec.flags, ...COMMON_FLAGS].map((name) => {
    const flag: FlagSpec = FLAGS[name];
    return {
      ...flag,
      name,
      choices: choicesOf(name, spec),
      takesPath: flag.value === "FILE" || flag.value === "DIR",
    };
  });
}

/** The words that a command's operands may be. None means file names. */
function operandsOf(command: string): string[] {
  return COMMANDS[command]!.operands[0] === "SHELL" ? [...SHELLS] : [];
}

/** The part that bash and zsh share: from the words before the cursor, it sets `offers`. */
function offersScript(): string[] {
  const valued = Object.entries<FlagSpec>(FLAGS).filter(([, { value }]) => value).map(([name]) =>
    `-${name}`
  );
  const valueCases = NAMES.flatMap((command) =>
    flagsOf(command).filter(({ choices }) => choices)
      .map(({ name, choices }) =>
        `    "${command} -${name}") offers="${choices!.join(" ")}"; return ;;`
      )
  );
  const flagCases = NAMES.map((command) =>
    `    "${command} -"*) offers="${flagsOf(command).map(({ name }) => `-${name}`).join(" ")}" ;;`
  );
  const operandCases = NAMES.filter((command) => operandsOf(command).length > 0)
    .map((command) => `    "${command} "*) offers="${operandsOf(command).join(" ")}" ;;`);
  return [
    "_hclsemver_offers() {",
    '  local current="$1" command= flag= word',
    "  shift",
    '  for word in "$@"; do',
    '    case "$word" in --*) word="${word#-}" ;; esac',
    '    if [ -n "$flag" ]; then flag=; continue; fi',
    '    case "$word" in',
    `      ${valued.join("|")}) flag="$word" ;;`,
    `      ${NAMES.join("|")}) command="\${command:-$word}" ;;`,
    "    esac",
    "  done",
    "  offers=",
    '  case "${command:-update} $flag" in',
    ...valueCases,
    '    *" -"*) return ;;',
    "  esac",
    `  [ -n "$command" ] || offers="${NAMES.join(" ")}"`,
    '  case "${command:-update} $current" in',
    ...flagCases,
    ...operandCases,
    "  esac",
    "}",
  ];
}

function bash(): string[] {
  return [
    ...offersScript(),
    "_hclsemver() {",
    '  local offers current="${COMP_WORDS[COMP_CWORD]}"',
    '  _hclsemver_offers "$current" "${COMP_WORDS[@]:1:COMP_CWORD-1}"',
    '  COMPREPLY=($(compgen -W "$offers" -- "$current"))',
    "}",
    "complete -o default -F _hclsemver hclsemver",
  ];
}

function zsh(): string[] {
  return [
    "#compdef hclsemver",
    ...offersScript(),
    "_hclsemver() {",
    "  local offers",
    '  _hclsemver_offers "${words[CURRENT]}" "${(@)words[2,CURRENT-1]}"',
    "  compadd -- ${=offers} || _files",
    "}",
    'if [ "${funcstack[1]}" = _hclsemver ]; then _hclsemver; else compdef _hclsemver hclsemver; fi',
  ];
}

function fish(): string[] {
  const quote = (text: string): string => `'${text.replace(/['\\]/g, "\\$&")}'`;
  const noneOf = (names: string[]): string =>
    quote(`not __fish_seen_subcommand_from ${names.join(" ")}`);
  return NAMES.flatMap((command) => {
    const when = command === "update"
      ? noneOf(NAMES.filter((name) => name !== command))
      : quote(`__fish_seen_subcommand_from ${command}`);
    const operands = operandsOf(command);
    return [
      `-n ${noneOf(NAMES)} -a ${command} -d ${quote(COMMANDS[command]!.summary)}`,
      ...operands.length > 0 ? [`-n ${when} -f -a ${quote(operands.join(" "))}`] : [],
      ...flagsOf(command).map(({ name, help, value, choices, takesPath }) => {
        const takes = !value
          ? ""
          : takesPath
          ? " -r"
          : ` -x${choices ? ` -a ${quote(choices.join(" "))}` : ""}`;
        return `-n ${when} -o ${name}${takes} -d ${quote(help)}`;
      }),
    ].map((options) => `complete -c hclsemver ${options}`);
  });
}
