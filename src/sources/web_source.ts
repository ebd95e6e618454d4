// Module sources over HTTP: an archive, or a page that names the real source.
import type { ArchiveFormat } from "../archive/extract.ts";
import { byteString } from "../base/bytes.ts";
import { Failure } from "../base/diagnostic.ts";
import type { RemoteSource } from "../config/module_source.ts";
import type { Http } from "../net/http/http.ts";
import type { Request } from "../net/request.ts";
import { hasChecksum, unpackModule } from "./module_archive.ts";
import { contentIdOf, moduleIn } from "./module_in.ts";
import type { OpenRequest, Source, SourceContext } from "./source.ts";

interface WebAddress {
  /** Without the parameters that are meant for Terraform and not for the server. */
  readonly url: string;
  /** The kind of archive, as Terraform names it. Undefined for a page. */
  readonly archive?: string;
  readonly checksum?: string;
}

const READABLE_ARCHIVES: ReadonlyMap<string, ArchiveFormat> = new Map([
  ["zip", "zip"],
  ["tar", "tar"],
  ["tar.gz", "tar.gz"],
  ["tgz", "tar.gz"],
]);

const EXTENSION = /\.(zip|tar|tar\.(?:gz|bz2|xz|zst)|t(?:gz|bz2|xz|zst))$/;
const DIGESTS: Record<number, string> = { 32: "md5", 40: "sha1", 64: "sha256", 128: "sha512" };

const MAX_REFERRALS = 10;

export function webSource(address: RemoteSource, context: SourceContext): Source {
  const web = readWebAddress(address);
  return (web.archive === undefined ? pageSource : archiveSource)(web, address.subdir, context);
}

function pageSource({ url }: WebAddress, subdir: string, context: SourceContext): Source {
  return referringSource(url, async ({ name, below }) => {
    const label = `module ${name}`;
    // Each referral adds one subfolder, if only an empty one.
    if (below.length > MAX_REFERRALS) {
      throw new Failure("bad-reply", `${label} is redirected more than ${MAX_REFERRALS} times`, {
        fix: "check the source, or tell whoever runs its server",
      });
    }
    const source = context.referred(await sourceNamedBy(context.registries.http, url, label), name);
    return { source, request: { name, below: [subdir, ...below] } };
  });
}

/** A source whose modules are in another, which `follow` finds. */
export function referringSource(
  key: string,
  follow: (request: OpenRequest) => Promise<{ source?: Source; request: OpenRequest }>,
): Source {
  return {
    key,
    identify: (asked) => follow(asked).then(({ source, request }) => source?.identify?.(request)),
    open: (asked) => follow(asked).then(({ source, request }) => source?.open?.(request)),
  };
}

function archiveSource(
  { url, archive, checksum }: WebAddress,
  subdir: string,
  context: SourceContext,
): Source {
  const format = archive && READABLE_ARCHIVES.get(archive);
  if (!format) return { key: url };
  return {
    key: url,
    identify: ({ name, below }) =>
      Promise.try(() =>
        checksum && contentIdOf(readChecksum(checksum, `module ${name}`), [subdir, ...below])
      ),
    async open({ name, below }) {
      const label = `module ${name}`;
      const expected = checksum && readChecksum(checksum, label);
      const fetched = await context.fetchOnce(`${format} ${url} ${checksum}`, async (path) => {
        const file = `${path}.${format}`;
        const { sha256 } = await context.registries.http.download({ url, subject: label }, file);
        if (expected) await requireChecksum(file, expected, label);
        await unpackModule(file, path, { format, label });
        return expected ?? `sha256:${sha256}`;
      });
      return moduleIn(fetched, name, [subdir, ...below]);
    },
  };
}

/** An archive that a registry serves itself, as OpenTofu allows. Its first bytes tell its format. */
export function directSource(download: Omit<Request, "subject">, context: SourceContext): Source {
  const key = `direct ${download.url}`;
  return {
    key,
    async open({ name, below }) {
      const label = `module ${name}`;
      const fetched = await context.fetchOnce(key, async (path) => {
        const file = `${path}.archive`;
        const { sha256 } = await context.registries.http.download(
          { ...download, subject: label },
          file,
        );
        const format = await sniffFormat(file);
        if (format === undefined) return UNREADABLE;
        await unpackModule(file, path, { format, label });
        return `sha256:${sha256}`;
      });
      return fetched.id === UNREADABLE ? undefined : moduleIn(fetched, name, below);
    },
  };
}

/** In place of an id, for an archive that only the engine can unpack. */
const UNREADABLE = "unreadable";

/** Undefined for xz and bzip2. Anything else is taken for a zip, which need not begin in any way. */
async function sniffFormat(path: string): Promise<ArchiveFormat | undefined> {
  using file = await Deno.open(path);
  const bytes = new Uint8Array(6);
  await file.read(bytes);
  const start = byteString(bytes);
  if (start.startsWith("\x1f\x8b")) return "tar.gz";
  return start.startsWith("BZ") || start.startsWith("\xfd7zXZ") ? undefined : "zip";
}

function readWebAddress({ url, query }: RemoteSource): WebAddress {
  const parameters = new URLSearchParams(query);
  // The rest is passed on as written, since it may be signed.
  const rest = query.split("&").filter((pair) => !/^(archive|checksum)=|^$/.test(pair)).join("&");
  const archive = parameters.get("archive") || EXTENSION.exec(url)?.[1];
  return {
    url: rest === "" ? url : `${url}?${rest}`,
    archive: archive === "false" ? undefined : archive,
    checksum: parameters.get("checksum") || undefined,
  };
}

/** The source that a page names, in a header or in a `meta` tag. */
async function sourceNamedBy(http: Http, page: string, subject: string): Promise<string> {
  const asked = `${page}${page.includes("?") ? "&" : "?"}terraform-get=1`;
  const { url, headers, bytes } = await http.get({ url: asked, subject }, { allowHtml: true });
  const source = headers.get("x-terraform-get") || inMetaTag(new TextDecoder().decode(bytes));
  const resolved = source && /^\.{0,2}\//.test(source) ? URL.parse(source, url)?.href : source;
  if (resolved) return resolved;
  throw new Failure("bad-reply", `cannot get ${subject}: ${url.host} names no source for it`, {
    fix: "if the address is that of an archive, add ?archive=zip or ?archive=tar.gz",
  });
}

function inMetaTag(html: string): string | undefined {
  const tag = html.match(/<meta\s[^<>]*>/gi)?.find((one) => /name=["']?terraform-get\b/i.test(one));
  return /content=(["'])(.*?)\1/is.exec(tag ?? "")?.[2]?.replaceAll("&amp;", "&");
}

/** A source's `checksum=`, which may lack its type, as `sha256:<hex>`. */
function readChecksum(checksum: string, label: string): string {
  const digest = checksum.replace(/^(md5|sha1|sha256|sha512):/, "").toLowerCase();
  const algorithm = DIGESTS[digest.length];
  if (algorithm && /^[0-9a-f]+$/.test(digest)) return `${algorithm}:${digest}`;
  throw new Failure("unsupported", `the checksum of ${label} is not a digest`, {
    fix: "write it as checksum=sha256:<hex>",
  });
}

async function requireChecksum(path: string, checksum: string, name: string): Promise<void> {
  if (await hasChecksum(path, checksum)) return;
  throw new Failure("checksum-mismatch", `${name} does not have the checksum in its source`, {
    fix: "find out why the archive has changed before you trust it",
  });
}
