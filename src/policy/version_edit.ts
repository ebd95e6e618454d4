// The smallest edit to a policy's text that gives one tier of one rule a version or a tag.
import type { Edit } from "../base/edit.ts";
import type { Mapping, Member, Node, PolicyDocument, Scalar } from "./document.ts";
import type { Rule } from "./policy.ts";

export interface VersionEdit extends Edit {
  /** The edit replaces an alias or overrides a merged key, so the anchored value stays. */
  readonly unshares: boolean;
}

/** What an entry is to say, and which key of it one edit sets. */
export interface EntryValue {
  readonly key: "version" | "tag";
  readonly version: string;
  readonly tag?: string;
}

const PROPERTIES = /(?:[&!][^\s,{}]+\s+)*$/;

export function versionEdit(
  document: PolicyDocument,
  at: EntryValue & { rule: Rule; tier: string },
): VersionEdit {
  const writer = new VersionWriter(document, at);
  const root = document.root as Mapping;
  const { section, index } = at.rule;
  const path = ["versions", at.tier, at.key];
  if (index === undefined) return writer.within(root, [section, ...path]);
  const list = root.members.get(section)!.value;
  return writer.at(list.type === "sequence" ? list.items[index]! : { value: list }, path);
}

class VersionWriter {
  readonly #text: string;
  readonly #version: string;
  /** The value of the key that is set. Undefined removes a tag. */
  readonly #value?: string;
  readonly #isTag: boolean;
  readonly #isJson: boolean;

  constructor({ source, root }: PolicyDocument, { key, version, tag }: EntryValue) {
    this.#text = source.text;
    this.#version = version.trim();
    this.#isTag = key === "tag";
    this.#value = this.#isTag ? tag : this.#version;
    this.#isJson = source.file.endsWith(".json") ||
      /^\{\s*"/.test(source.text.slice(root!.start, root!.start + 80));
  }

  at({ value, alias }: Member, path: readonly string[]): VersionEdit {
    if (alias) {
      const merge = `<<: ${this.#text.slice(alias.start, alias.end)}`;
      const text = value.type === "mapping"
        ? `{ ${merge}, ${this.#pair(value, path)} }`
        : this.#fresh(path);
      return { ...alias, text, unshares: true };
    }
    if (value.type === "mapping") return this.within(value, path);
    const scalar = value as Scalar;
    const edit = this.#isTag && path.length > 0
      ? this.#withTag(scalar)
      : this.#replaceScalar(scalar);
    return { ...edit, unshares: false };
  }

  within(mapping: Mapping, path: readonly string[]): VersionEdit {
    const member = memberOf(mapping, path[0]!);
    if (member && !member.isMerged) {
      const removes = path.length === 1 && this.#value === undefined;
      return removes
        ? { ...this.#remove(mapping, member), unshares: false }
        : this.at(member, path.slice(1));
    }
    return { ...this.#append(mapping, this.#pair(mapping, path)), unshares: member !== undefined };
  }

  /** `key: value` for the first step of the path, with all else that the old value held. */
  #pair(mapping: Mapping, [name, ...rest]: readonly string[]): string {
    const member = memberOf(mapping, name!);
    const key = this.#key(member?.key.text ?? name!);
    if (member?.value.type !== "mapping" || rest.length === 0) {
      return `${key}: ${this.#fresh(rest)}`;
    }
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

  /** A new value for what the rest of the path leads into. A version alone needs no mapping. */
  #fresh(rest: readonly string[]): string {
    const isEntry = rest.length > 0 && this.#isTag;
    return isEntry ? this.#entry(JSON.stringify(this.#version)) : this.#quoted();
  }

  #entry(version: string): string {
    if (this.#value === undefined) return version;
    return `{ ${this.#key("version")}: ${version}, ${this.#key("tag")}: ${this.#quoted()} }`;
  }

  /** Turns a bare version into a mapping. An anchor stays with the version. */
  #withTag({ start, end }: Scalar): Edit {
    const old = this.#text.slice(start, end).trimEnd();
    const properties = this.#propertiesBefore(start);
    const fitsInFlow = /^(?:"[^\n]*"|'[^\n]*'|[\w~^][\w .~>+-]*)$/.test(old);
    const text = this.#entry(properties + (fitsInFlow ? old : JSON.stringify(this.#version)));
    return { start: start - properties.length, end: start + old.length, text };
  }

  /** Takes a key out. `{ version: X }` then becomes X again, unless an alias may merge it. */
  #remove(mapping: Mapping, { key, value, alias }: Member & { key: Scalar }): Edit {
    const text = this.#text;
    const [start, end] = [key.start, (alias ?? value).end];
    if (!mapping.isFlow) {
      const lead = /(?:\r\n|[\r\n])[ \t]*$/.exec(text.slice(mapping.start, start))?.[0];
      const rest = /^[^\r\n]*/.exec(text.slice(end))![0];
      const next = lead ? "" : /^\s*/.exec(text.slice(end + rest.length))![0];
      // A key that is alone has to stay, or its entry would have no value.
      if (mapping.members.size === 1) return { start, end, text: "tag: null" };
      return { start: start - (lead?.length ?? 0), end: end + rest.length + next.length, text: "" };
    }
    const [before, after] = [text.slice(mapping.start, start), text.slice(end, mapping.end)];
    const version = /^\{\s*"?version"?: +([^{}#\r\n]+?)\s*,\s*$/.exec(before)?.[1];
    const isAlone = mapping.members.size === 2 && /^\s*\}$/.test(after) && !before.includes("<<");
    if (version && isAlone && !this.#propertiesBefore(mapping.start)) {
      return { start: mapping.start, end: mapping.end, text: version };
    }
    const following = /^\s*,\s*/.exec(after)?.[0];
    if (following) return { start, end: end + following.length, text: "" };
    return { start: start - (/,\s*$/.exec(before)?.[0].length ?? 0), end, text: "" };
  }

  /** The anchor and the type that stand before a value. */
  #propertiesBefore(start: number): string {
    return PROPERTIES.exec(this.#text.slice(Math.max(0, start - 200), start))![0];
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
        text: this.#value!,
      };
    }
    if (old.startsWith("'")) return { start, end, text: `'${this.#value}'` };
    const staysPlain = !isNull && !this.#isJson && !old.startsWith('"') &&
      /^[\w~^][\w .~>+-]*$/.test(this.#value!);
    return { start, end, text: staysPlain ? this.#value! : this.#quoted() };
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
    return JSON.stringify(this.#value ?? null);
  }
}

/** Tier names are read in any letter case. */
function memberOf({ members }: Mapping, name: string): (Member & { key: Scalar }) | undefined {
  return members.get(name) ??
    [...members.values()].find(({ key }) => key.text.toLowerCase() === name.toLowerCase());
}
