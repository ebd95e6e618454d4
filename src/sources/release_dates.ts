// What the sources of release dates share.
import { type Failure, failureFrom } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import { badReply } from "../net/http/failures.ts";
import type { Http } from "../net/http/http.ts";
import { parseJson } from "../net/json.ts";
import type { Reply, Request } from "../net/request.ts";
import { formatVersion, parseVersion, type Version } from "../version/version.ts";

/** `unknown` is the reason, as a clause: `example.com publishes no release dates`. */
export type ReleaseDate = Date | { readonly unknown: string };

/** A page of a list of releases. */
export interface DatePage {
  /** Pairs of a version and its time, as the server wrote them. */
  readonly entries: readonly (readonly [version: unknown, time: unknown])[];
  readonly next?: URL;
}

/** Undefined for a reply of another shape. */
export type ReadDatePage = (json: unknown, reply: Reply) => DatePage | undefined;

interface ReadPage {
  readonly dates: ReadonlyMap<string, Date | undefined>;
  readonly next?: URL;
}

// Servers write the year 1, or 1970, for a time that they do not know.
const EARLIEST = Date.UTC(1971, 0);
const MAX_PAGES = 200;

export function plausibleDate(date: Date | undefined): Date | undefined {
  return date && date.getTime() >= EARLIEST ? date : undefined;
}

/** Turns the failure of a look-up into the reason why a date is unknown. */
export async function dateOrReason(lookUp: () => Promise<ReleaseDate>): Promise<ReleaseDate> {
  try {
    return await lookUp();
  } catch (error) {
    return { unknown: failureFrom(error).message };
  }
}

/** Whether a failure shows that the host has no such API, as opposed to being in trouble. */
export function lacksApi({ code }: Failure): boolean {
  return ["not-found", "bad-reply", "html-reply"].includes(code);
}

/** Reads lists of dates, each page once, and no further than the version that is asked for. */
export class DateLists {
  readonly #http: Http;
  readonly #pages = new Map<string, Promise<ReadPage>>();

  constructor(http: Http) {
    this.#http = http;
  }

  async find(request: Request, read: ReadDatePage, version: Version): Promise<ReleaseDate> {
    const first = new URL(request.url);
    const number = formatVersion(version);
    let url: URL | undefined = first;
    // The request's credentials must not follow a link to another host.
    for (let count = 0; url?.origin === first.origin && count < MAX_PAGES; count++) {
      const { dates, next } = await this.#page({ ...request, url }, read);
      const date = dates.get(number);
      if (date) return date;
      url = dates.has(number) ? undefined : next;
    }
    return { unknown: `${first.host} gives no date for ${number}` };
  }

  #page(request: Request, read: ReadDatePage): Promise<ReadPage> {
    const key = `${request.tokenHost} ${request.authorization?.origin} ${request.url}`;
    return remember(this.#pages, key, async () => {
      const reply = await this.#http.get(request);
      const page = read(parseJson(reply.bytes), reply);
      if (!page) throw badReply({ request, url: reply.url }, "answered without release dates");
      return { dates: byVersion(page), next: page.next };
    });
  }
}

/** A version that was published twice is as young as its later copy. */
function byVersion({ entries }: DatePage): Map<string, Date | undefined> {
  const dates = new Map<string, Date | undefined>();
  for (const [text, time] of entries) {
    const version = typeof text === "string" ? parseVersion(text) : undefined;
    if (!version) continue;
    const date = readTime(time);
    const other = dates.get(formatVersion(version));
    if (!other || (date && date > other)) dates.set(formatVersion(version), date);
  }
  return dates;
}

/** A time without a zone is in UTC, so that every machine reads it alike. */
function readTime(time: unknown): Date | undefined {
  const match = /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:.]+)(Z|[+-]\d\d:?\d\d)?)?$/.exec(String(time));
  if (!match) return undefined;
  const [, day, clock = "00:00", zone = "Z"] = match;
  return plausibleDate(new Date(`${day}T${clock}${zone}`));
}
