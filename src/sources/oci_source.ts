// OpenTofu's modules in OCI registries: `oci://example.com/modules/vpc?tag=v1.2.0`.
import { Failure } from "../base/diagnostic.ts";
import type { RemoteSource } from "../config/module_source.ts";
import { excerpt } from "../net/excerpt.ts";
import { type Fields, fieldsOf, itemsOf } from "../net/json.ts";
import { IMAGE_MANIFEST } from "../net/oci/oci_client.ts";
import type { OciRepository } from "../net/oci/oci_credentials.ts";
import { normalHost } from "../net/request.ts";
import { taggedReleases } from "../version/release_list.ts";
import { hasChecksum, unpackModule } from "./module_archive.ts";
import { contentIdOf, moduleIn } from "./module_in.ts";
import type { Source, SourceContext } from "./source.ts";

const MODULE_PACKAGE = "application/vnd.opentofu.modulepkg";
const NAME_PART = /^[a-z0-9]+(?:(?:[._]|__|-+)[a-z0-9]+)*$/;
const TAG = /^\w[\w.-]{0,127}$/;
const DIGEST = /^(?:sha256:[0-9a-f]{64}|sha384:[0-9a-f]{96}|sha512:[0-9a-f]{128})$/;

export function ociSource(address: RemoteSource, context: SourceContext): Source {
  const tagNames = async () => await context.registries.oci.tags(repositoryOf(address));
  const manifest = (name: string) =>
    context.registries.oci.manifest(repositoryOf(address), referenceOf(address), `module ${name}`);
  return {
    key: address.url,
    tagNames,
    releases: async () => taggedReleases(await tagNames()),
    publishedAt: () => Promise.resolve({ unknown: "OCI registries have no dates for tags" }),
    async identify({ name, below }) {
      const reference = referenceOf(address);
      const digest = reference.startsWith("sha256:") ? reference : (await manifest(name)).digest;
      return contentIdOf(`oci:${digest}`, [address.subdir, ...below]);
    },
    async open({ name, below }) {
      const label = `module ${name}`;
      const { digest, fields } = await manifest(name);
      const layer = zipLayerOf(fields, label);
      const fetched = await context.fetchOnce(`${address.url} ${digest}`, async (path) => {
        const file = `${path}.zip`;
        await context.registries.oci.download(
          repositoryOf(address),
          { digest: layer, label },
          file,
        );
        if (!await hasChecksum(file, layer)) {
          const message = `${label} does not have the digest in its manifest`;
          const fix = "do not use the module; tell whoever runs its registry";
          throw new Failure("checksum-mismatch", message, { fix });
        }
        await unpackModule(file, path, { format: "zip", label });
        return `oci:${digest}`;
      });
      return moduleIn(fetched, name, [address.subdir, ...below]);
    },
  };
}

function repositoryOf(address: RemoteSource): OciRepository {
  const [host = "", ...parts] = address.url.slice("oci://".length).split("/");
  if (normalHost(host) && parts.length > 0 && parts.every((part) => NAME_PART.test(part))) {
    return { host: host.toLowerCase(), name: parts.join("/") };
  }
  throw invalidOciSource(
    address,
    "it needs a host and a repository's name in lower case, with no :tag or @digest",
  );
}

/** The tag or the digest. */
function referenceOf(address: RemoteSource): string {
  const [[name, value] = ["tag", "latest"], ...others] = new URLSearchParams(address.query);
  if (others.length > 0 || (name !== "tag" && name !== "digest")) {
    throw invalidOciSource(address, "it may have one tag or one digest, and no other argument");
  }
  if ((name === "tag" ? TAG : DIGEST).test(value)) return value;
  throw invalidOciSource(address, `"${excerpt(value)}" is no valid ${name}`);
}

function invalidOciSource({ url }: RemoteSource, cause: string): Failure {
  return new Failure("invalid-source", `the source ${excerpt(url)} is invalid: ${cause}`, {
    fix: "write it as oci://host/repository?tag=v1.2.0, or with ?digest=sha256:<hex>",
  });
}

/** The digest of the one layer that holds the module. */
function zipLayerOf({ mediaType, artifactType, layers }: Fields, label: string): string {
  const refusal = (cause: string) =>
    new Failure("bad-reply", `${label} is not an OpenTofu module package: ${cause}`, {
      fix: `push it with the artifact type ${MODULE_PACKAGE} and one archive/zip layer`,
    });
  if (mediaType !== IMAGE_MANIFEST) throw refusal("it is no OCI image manifest");
  if (artifactType !== MODULE_PACKAGE) {
    const type = typeof artifactType === "string" ? excerpt(artifactType) : "not set";
    throw refusal(`its artifact type is ${type}`);
  }
  const zips = itemsOf(layers).map(fieldsOf).filter((layer) => layer.mediaType === "archive/zip");
  if (zips.length !== 1) throw refusal(`it has ${zips.length} archive/zip layers`);
  const { digest } = zips[0]!;
  if (typeof digest === "string" && DIGEST.test(digest)) return digest;
  throw refusal("its layer has no valid digest");
}
