import { usage, type UsageFailure } from "../base/diagnostic.ts";
import { didYouMean, suggestOneOf } from "../base/suggest.ts";
import type { Format } from "../report/report.ts";
import { choicesOf, COMMANDS, COMMON_FLAGS, PATHS } from "./command_table.ts";
import { type FlagName, FLAGS, type Flags, type FlagSpec, optionName } from "./flag_table.ts";

export interface Arguments {
  /** Undefined if none was named, which means `update`. */
  readonly command?: string;
  readonly operands: readonly string[];
  readonly flags: Flags;
  readonly format: Format;
  /** The first thing wrong. It is a value, so that it can be shown in the format asked for. */
  readonly fault?: UsageFailure;
}

interface Given {
  readonly name: string;
  readonly value?: string;
}

const SPECS: Readonly<Record<string, FlagSpec>> = FLAGS;
const BOOLEANS: Record<string, boolean> = {
  true: true,
  t: true,
  1: true,
  false: false,
  f: false,
  0: false,
};

/** Flags take one dash or two, and stand before or after the command. */
export function parseArguments(args: readonly string[]): Arguments {
  const { given, words } = tokenize(args);
  if (words[0] === "help") given.push({ name: words.shift()! });
  const command = Object.hasOwn(COMMANDS, words[0] ?? "") ? words.shift() : undefined;
  const spec = COMMANDS[command ?? "update"]!;
  const accepted = [...spec.flags, ...COMMON_FLAGS];

  const values: Record<string, unknown> = {};
  for (const [name, { value, repeats }] of Object.entries(SPECS)) {
    values[optionName(name)] = repeats ? [] : value ? undefined : false;
  }
  const faults: (UsageFailure | undefined)[] = given.map((flag) => {
    if (!accepted.includes(flag.name as FlagName)) return unknownFlag(flag.name, command, accepted);
    return store(values, flag, choicesOf(flag.name as FlagName, spec));
  });
  const flags = values as Flags;
  if (
    !flags.help && !flags.version && spec.operands[0] !== PATHS &&
    words.length !== spec.operands.length
  ) {
    faults.push(usage(`usage: hclsemver ${[command, ...spec.operands].join(" ")} [flags]`));
  }
  const format = (flags.format ?? "text") as Format;
  return { command, operands: words, flags, format, fault: faults.find(Boolean) };
}

function tokenize(args: readonly string[]): { given: Given[]; words: string[] } {
  const given: Given[] = [];
  const words: string[] = [];
  for (let at = 0; at < args.length; at++) {
    if (args[at] === "--") return { given, words: [...words, ...args.slice(at + 1)] };
    const [, name, attached] = /^--?([^=]+)(?:=(.*))?$/s.exec(args[at]!) ?? [];
    if (name === undefined) words.push(args[at]!);
    else {
      const value = attached ?? (SPECS[name]?.value && args[++at]);
      given.push({ name: name === "h" ? "help" : name, value });
    }
  }
  return { given, words };
}

function store(
  values: Record<string, unknown>,
  { name, value }: Given,
  choices?: readonly string[],
): UsageFailure | undefined {
  const spec = SPECS[name]!;
  if (!spec.value) {
    const word = (value ?? "true").toLowerCase();
    if (!Object.hasOwn(BOOLEANS, word)) {
      return usage(`-${name} takes true or false, not "${value}"`);
    }
    values[optionName(name)] = BOOLEANS[word];
    return undefined;
  }
  // In `-config -dry-run` a value was forgotten: taking the switch for it would lose the switch.
  const isFlag = value?.startsWith("-") && Object.hasOwn(SPECS, value.replace(/^--?/, ""));
  if (!value || isFlag) return usage(`-${name} needs a value: -${name} ${spec.value}`);
  const chosen = choices ? choices.find((choice) => choice === value.toLowerCase()) : value;
  if (chosen === undefined) {
    return usage(`"${value}" is not valid for -${name}`, suggestOneOf(value, choices!));
  }
  if (spec.repeats) (values[optionName(name)] as string[]).push(chosen);
  else values[optionName(name)] = chosen;
  return undefined;
}

function unknownFlag(
  name: string,
  command: string | undefined,
  accepted: readonly string[],
): UsageFailure {
  const help = `"hclsemver ${command ?? "update"} -help" lists the flags`;
  if (Object.hasOwn(SPECS, name)) {
    return usage(`-${name} is not a flag of ${command ?? "update"}`, help);
  }
  return usage(
    `unknown flag -${name}`,
    didYouMean(`-${name}`, accepted.map((each) => `-${each}`)) ?? help,
  );
}
