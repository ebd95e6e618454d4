// Functions that only add or remove text at the ends keep the literal behind it, so that a version
// that passes through them can still be edited. The others give computed text.
import { join } from "../../base/path.ts";
import type { HclFunction, Site } from "../../hcl/site.ts";
import {
  asText,
  ignoringType,
  is,
  listValue,
  mapObject,
  objectValue,
  type Piece,
  sliceText,
  type Text,
  textValue,
  tupleValue,
  type Value,
} from "../../hcl/value.ts";
import { findMatches } from "./regex.ts";

type Sides = { start?: RegExp; end?: RegExp };

const SPACES = /[\t-\r \x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]/;

const FUNCTIONS: Readonly<Record<string, HclFunction>> = {
  trimspace: withArity(1, ([value], site) => trimmed(value, site, { start: SPACES, end: SPACES })),
  chomp: withArity(1, ([value], site) => trimmed(value, site, { end: /[\r\n]/ })),
  trim: withArity(2, ([value, set], site) => {
    const test = new RegExp(`[${ascii(set, site).replace(/[\\\]^-]/g, "\\$&")}]`);
    return trimmed(value, site, { start: test, end: test });
  }),
  trimprefix: withArity(2, ([value, affix], site) => {
    const [text, prefix] = [site.requireString(value), site.requireString(affix)];
    return sliceText(asText(value)!, text.startsWith(prefix) ? prefix.length : 0, text.length);
  }),
  trimsuffix: withArity(2, ([value, affix], site) => {
    const [text, suffix] = [site.requireString(value), site.requireString(affix)];
    return sliceText(asText(value)!, 0, text.length - (text.endsWith(suffix) ? suffix.length : 0));
  }),
  join([separator, ...lists], site) {
    if (lists.length === 0) throw site.unknown("needs a list");
    const between = site.requireText(separator).pieces;
    return site.join(
      lists.flatMap((list) => site.requireItems(list))
        .flatMap((item, at) => [...at > 0 ? between : [], ...piecesOrUnknown(item, site)]),
    );
  },
  format,
  formatlist([spec, ...args], site) {
    const unknown = args.find((one) => is(one, "unknown"));
    const lengths = new Set(args.flatMap((one) => is(one, "tuple") ? one.items.length : []));
    if (unknown || lengths.size > 1) {
      throw unknown ?? site.unknown("has lists of different lengths", true);
    }
    const [length = 1] = lengths;
    const row = (at: number) => args.map((one) => is(one, "tuple") ? one.items[at]! : one);
    return listValue(Array.from({ length }, (_, at) => format([spec ?? null, ...row(at)], site)));
  },
  tostring: withArity(1, ([value], site) => value === null ? null : site.requireText(value)),
  lower: withArity(1, ([value], site) => textValue(ascii(value, site).toLowerCase())),
  upper: withArity(1, ([value], site) => textValue(ascii(value, site).toUpperCase())),
  startswith: withArity(
    2,
    ([a, b], site) => site.requireString(a).startsWith(site.requireString(b)),
  ),
  endswith: withArity(2, ([a, b], site) => site.requireString(a).endsWith(site.requireString(b))),
  strcontains: withArity(
    2,
    ([a, b], site) => site.requireString(a).includes(site.requireString(b)),
  ),
  split: withArity(2, ([separator, value], site) => {
    const by = site.requireString(separator);
    const text = by === "" ? ascii(value, site) : site.requireString(value);
    site.spend(text.length);
    return listValue(text.split(by).map((part) => textValue(part)));
  }),
  substr: withArity(3, ([value, offset, length], site) => {
    const [text, start, count] = [
      ascii(value, site),
      site.requireInteger(offset),
      site.requireInteger(length),
    ];
    if (start < 0 && (start < -text.length || count === 0)) {
      throw site.unknown("is not evaluated for this negative offset");
    }
    return textValue(text.slice(start).slice(0, count < 0 ? undefined : count));
  }),
  replace: withArity(3, replace),
  regex: withArity(2, ([pattern, value], site) => {
    const [match] = regexResults(pattern, value, site, 1);
    return match ?? site.unknown("matches nothing", true);
  }),
  regexall: withArity(
    2,
    ([pattern, value], site) => listValue(regexResults(pattern, value, site, Infinity)),
  ),
  basename: withArity(1, ([value], site) => {
    const path = site.requireString(value);
    return textValue(path.split("/").findLast(Boolean) ?? (path === "" ? "." : "/"));
  }),
  dirname: withArity(1, ([value], site) => {
    const path = site.requireString(value);
    return textValue(join(path.slice(0, path.lastIndexOf("/") + 1)) || ".");
  }),
};

export const STRING_FUNCTIONS: Readonly<Record<string, HclFunction>> = Object.fromEntries(
  Object.entries(FUNCTIONS).map(([name, run]): [string, HclFunction] => [
    name,
    (args, site) => computedFrom(args, run(args, site)),
  ]),
);

/** Text that has no literal of its own remembers the arguments that it was made from. */
function computedFrom(args: readonly Value[], result: Value): Value {
  if (is(result, "tuple")) {
    return { ...result, items: result.items.map((one) => computedFrom(args, one)) };
  }
  if (is(result, "object")) return mapObject(result, (one) => computedFrom(args, one));
  const isTraced = (piece: Piece) => piece.literal ?? piece.unknown ?? piece.computedFrom;
  if (!is(result, "text") || result.pieces.every(isTraced)) return result;
  const pieces = result.pieces.map((one) => isTraced(one) ? one : { ...one, computedFrom: args });
  return { ...result, pieces };
}

export function withArity(count: number, run: HclFunction): HclFunction {
  return (args, site) =>
    args.length === count ? run(args, site) : site.unknown("has the wrong number of arguments");
}

/** A string that must be ASCII. Beyond it, Terraform counts and compares letters in its own way. */
export function ascii(value: Value | undefined, site: Site): string {
  const text = site.requireString(value);
  if (/[^\0-\x7f]|\r\n/.test(text)) throw site.unknown("is evaluated only for ASCII text");
  return text;
}

function trimmed(value: Value | undefined, site: Site, { start, end }: Sides): Text {
  const text = site.requireString(value);
  let [from, to] = [0, text.length];
  while (from < to && start?.test(text[from]!)) from++;
  while (from < to && end?.test(text[to - 1]!)) to--;
  return sliceText(asText(value)!, from, to);
}

function piecesOrUnknown(value: Value | undefined, site: Site): readonly Piece[] {
  const plain = ignoringType(value);
  return is(plain, "unknown") ? [{ text: "${…}", unknown: plain }] : site.requireText(plain).pieces;
}

function format([spec, ...args]: readonly Value[], site: Site): Value {
  const pieces: (readonly Piece[])[] = [];
  let [from, next] = [0, 0];
  for (const { 0: verb, index } of site.requireString(spec).matchAll(/%.?|$/gs)) {
    pieces.push(sliceText(asText(spec)!, from, index).pieces);
    from = index + verb.length;
    if (verb === "") break;
    const argument = verb === "%%" ? textValue("%") : args[next++];
    if (verb === "%d") pieces.push([{ text: String(site.requireInteger(argument)) }]);
    // `%v` writes some numbers with an exponent.
    else if (
      /%[s%]/.test(verb) ||
      verb === "%v" &&
        (is(argument, "text") || is(argument, "unknown") || typeof argument === "boolean")
    ) {
      pieces.push(piecesOrUnknown(argument, site));
    } else throw site.unknown("is evaluated only for %s, %v and %d");
  }
  return next === args.length ? site.join(pieces.flat()) : site.unknown("has too many arguments");
}

function replace([value, search, replacement]: readonly Value[], site: Site): Value {
  const [text, pattern, by] = [value, search, replacement].map((one) =>
    site.requireString(one)
  ) as [string, string, string];
  const parts: string[] = [];
  if (/^\/.*\/$/s.test(pattern)) {
    const { names, matches } = findMatches(pattern.slice(1, -1), text, { site, limit: Infinity });
    let from = 0;
    for (const { start, end, groups } of matches) {
      const group = (name: string) =>
        name === "0"
          ? text.slice(start, end)
          : groups[/^[1-9]\d*$/.test(name) ? Number(name) - 1 : names.indexOf(name)];
      const expanded = by.replace(
        /\$(?:(\$)|\{(\w+)\}|(\w+))/g,
        (_, dollar, braced, bare) => dollar ?? group(braced ?? bare) ?? "",
      );
      parts.push(text.slice(from, start), expanded);
      from = end;
    }
    parts.push(text.slice(from));
  } else {
    const kept = pattern === "" ? ["", ...text, ""] : text.split(pattern);
    kept.forEach((part, at) => parts.push(at > 0 ? by : "", part));
  }
  const result = site.join(parts.map((part) => ({ text: part }))).text;
  return result === text ? asText(value)! : textValue(result);
}

function regexResults(
  pattern: Value | undefined,
  value: Value | undefined,
  site: Site,
  limit: number,
): Value[] {
  const text = site.requireString(value);
  const { names, matches } = findMatches(site.requireString(pattern), text, { site, limit });
  const named = names.filter(Boolean).length;
  if (named > 0 && named < names.length) throw site.unknown("mixes named and unnamed groups");
  return matches.map(({ start, end, groups }) => {
    const values = groups.map((group) => group === null ? null : textValue(group));
    if (names.length === 0) return textValue(text.slice(start, end));
    return named > 0 ? objectValue(values.map((one, at) => [names[at]!, one])) : tupleValue(values);
  });
}
