// The smallest edit to a policy's text that gives one tier of one rule a version.
import type { Edit } from "../base/edit.ts";
import type { Mapping, Member, Node, PolicyDocument, Scalar } from "./document.ts";
import type { Rule } from "./policy.ts";

export interface VersionEdit extends Edit {
  /** The edit stands in for an alias or a merged key, and leaves what that shared alone. */
  readonly unshares: boolean;
}

export function versionEdit(
  document: PolicyDocument,
  at: { rule: Rule; tier: string },
  version: string,
): VersionEdit {
  const writer = new VersionWriter(document, version);
  const root = document.root as Mapping;
  const { section, index } = at.rule;
  const path = ["versions", at.tier, "version"];
  if (index === undefined) return writer.within(root, [section, ...path]);
  const list = root.members.get(section)!.value;
  return writer.at(list.type === "sequence" ? list.items[index]! : { value: list }, path);
}

class VersionWriter {
  readonly #text: string;
  readonly #version: string;
  readonly #isJson: boolean;

  constructor({ source, root }: PolicyDocument, version: string) {
    this.#text = source.text;
    this.#version = version.trim();
    this.#isJson = source.file.endsWith(".json") ||
      /^\{\s*"/.test(source.text.slice(root!.start, root!.start + 80));
  }

  at({ value, alias }: Member, path: readonly string[]): VersionEdit {
    if (alias) {
      const merge = `<<: ${this.#text.slice(alias.start, alias.end)}`;
      const text = value.type === "mapping"
        ? `{ ${merge}, ${this.#pair(value, path)} }`
        : this.#quoted();
      return { ...alias, text, unshares: true };
    }
    if (value.type === "mapping") return this.within(value, path);
    return { ...this.#replaceScalar(value as Scalar), unshares: false };
  }

  within(mapping: Mapping, path: readonly string[]): VersionEdit {
    const member = memberOf(mapping, path[0]!);
    if (member && !member.isMerged) return this.at(member, path.slice(1));
    return { ...this.#append(mapping, this.#pair(mapping, path)), unshares: member !== undefined };
  }

  /** `key: value` for the first step of the path, with all else that the old value held. */
  #pair(mapping: Mapping, [name, ...rest]: readonly string[]): string {
    const member = memberOf(mapping, name!);
    const key = this.#key(member?.key.text ?? name!);
    if (member?.value.type !== "mapping" || rest.length === 0) return `${key}: ${this.#quoted()}`;
    const changed = memberOf(member.value, rest[0]!);
    const kept = this.#pairs(member.value, rest.length).filter(([other]) => other !== changed);
    return `${key}: { ${
      [...kept.map(([, text]) => text), this.#pair(member.value, rest)].join(", ")
    } }`;
  }

  #pairs(mapping: Mapping, depth: number): [Member, string][] {
    const copy = (node: Node): string => {
      if (node.type === "scalar") return node.isNull ? "null" : JSON.stringify(node.text);
      if (node.type === "sequence" || depth <= 1) return "null";
      return `{ ${this.#pairs(node, depth - 1).map(([, text]) => text).join(", ")} }`;
    };
    return [...mapping.members.values()].map((
      member,
    ) => [member, `${this.#key(member.key.text)}: ${copy(member.value)}`]);
  }

  #replaceScalar({ start, end, isNull }: Scalar): Edit {
    const old = this.#text.slice(start, end);
    if (old === "") {
      const before = this.#text.slice(0, start);
      const lead = !before.trimEnd().endsWith(":") ? ": " : before.endsWith(" ") ? "" : " ";
      return { start, end, text: lead + this.#quoted() + (this.#text[end] === "#" ? " " : "") };
    }
    // The first line of a block scalar stays, as it may hold a comment.
    const header = /^[|>].*\s+/.exec(old)?.[0];
    if (header) {
      return {
        start: start + header.length,
        end: start + old.trimEnd().length,
        text: this.#version,
      };
    }
    if (old.startsWith("'")) return { start, end, text: `'${this.#version}'` };
    const staysPlain = !isNull && !this.#isJson && !old.startsWith('"') &&
      /^[\w~^][\w .~>+-]*$/.test(this.#version);
    return { start, end, text: staysPlain ? this.#version : this.#quoted() };
  }

  #append({ last, isFlow, start }: Mapping, pair: string): Edit {
    const text = this.#text;
    if (!last) return { start: start + 1, end: start + 1, text: ` ${pair} ` };
    let lineStart = last.start;
    while (lineStart > 0 && !"\r\n".includes(text[lineStart - 1]!)) lineStart--;
    const lead = text.slice(lineStart, last.start);
    const newline = /\r\n|[\r\n]/.exec(text)?.[0] ?? "\n";
    let at = last.end;
    if (isFlow) {
      return { start: at, end: at, text: `,${lead.trim() === "" ? newline + lead : " "}${pair}` };
    }
    while (/\s/.test(text[at - 1]!)) at--;
    while (at < text.length && !"\r\n".includes(text[at]!)) at++;
    return {
      start: at,
      end: at,
      text: newline + " ".repeat(/^[ -]*/.exec(lead)![0].length) + pair,
    };
  }

  #key(name: string): string {
    return !this.#isJson && /^[A-Za-z][\w-]*$/.test(name) ? name : JSON.stringify(name);
  }

  #quoted(): string {
    return JSON.stringify(this.#version);
  }
}

/** Tier names are read in any letter case. */
function memberOf({ members }: Mapping, name: string): (Member & { key: Scalar }) | undefined {
  return members.get(name) ??
    [...members.values()].find(({ key }) => key.text.toLowerCase() === name.toLowerCase());
}
