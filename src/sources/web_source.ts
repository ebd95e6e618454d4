// Module sources over HTTP: an archive, or a page that names the real source.
import { type ArchiveFormat, extractArchive } from "../archive/extract.ts";
import { RandomAccessFile } from "../archive/random_access_file.ts";
import { builtin } from "../base/builtin.ts";
import { Failure } from "../base/diagnostic.ts";
import type { RemoteSource } from "../config/module_source.ts";
import type { Http } from "../net/http/http.ts";
import { moduleIn } from "./module_in.ts";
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

const CONFIGURATION = /\.(tf|tofu|hcl|json)$/;
const MAX_REFERRALS = 10;

export function webSource(address: RemoteSource, context: SourceContext): Source {
  const { url, archive, checksum } = readWebAddress(address);
  const open = async ({ name, below: inner, tokenHost }: OpenRequest) => {
    const { http } = context.registries;
    const label = `module ${name}`;
    const below = [address.subdir, ...inner];
    if (archive === undefined) {
      // Each referral adds one subfolder, if only an empty one.
      if (inner.length > MAX_REFERRALS) {
        throw new Failure("bad-reply", `${label} is redirected more than ${MAX_REFERRALS} times`);
      }
      return await context.openReferred(await sourceNamedBy(http, url, label), { name, below });
    }
    const format = READABLE_ARCHIVES.get(archive);
    const root = format && await context.fetchOnce(`${format} ${url} ${checksum}`, async (path) => {
      const file = `${path}.${format}`;
      await http.download({ url, subject: label, tokenHost }, file);
      if (checksum) await requireChecksum(file, checksum, label);
      await extractArchive(file, path, { format, label, filter: (one) => CONFIGURATION.test(one) });
      await Deno.remove(file);
    });
    return root === undefined ? undefined : moduleIn(root, name, below);
  };
  return { key: url, open };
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

/** Checks a download against a source's `checksum=`, which is a digest with or without its type. */
async function requireChecksum(path: string, checksum: string, name: string): Promise<void> {
  const expected = checksum.replace(/^(md5|sha1|sha256|sha512):/, "").toLowerCase();
  const algorithm = DIGESTS[expected.length];
  if (!algorithm || !/^[0-9a-f]+$/.test(expected)) {
    throw new Failure("unsupported", `the checksum of ${name} is not a digest`, {
      fix: "write it as checksum=sha256:<hex>",
    });
  }
  const hash = builtin("node:crypto").createHash(algorithm);
  using file = await RandomAccessFile.open(path);
  for await (const chunk of file.chunks()) hash.update(chunk);
  if (hash.digest("hex") === expected) return;
  throw new Failure("checksum-mismatch", `${name} does not have the checksum in its source`, {
    fix: "find out why the archive has changed before you trust it",
  });
}
