import type { Engine } from "../../src/config/engine.ts";
import { makeTarGz, makeZip } from "./archives.ts";
import { sharedSigner, type Signer } from "./gpg.ts";
import type { Finished } from "./programs.ts";
import { type Certificates, loopbackCertificates } from "./registry/certificates.ts";
import { makePackage, type Package, shasumsOf } from "./registry/packages.ts";
import { ProxyServer } from "./registry/proxy_server.ts";
import { type Answer, Site, type SiteOptions, withStatus } from "./registry/site.ts";
import { runTerraform } from "./terraform.ts";
import { type Files, Tree } from "./tree.ts";

export const PLATFORMS = [
  "darwin_amd64",
  "darwin_arm64",
  "linux_amd64",
  "linux_arm64",
  "windows_amd64",
];

/** The paths at which release dates are asked for: `server.count(DATE_REQUESTS)`. */
export const DATE_REQUESTS =
  /^\/v2\/(?:modules|providers)\/(.+)|^\/v1\/modules\/((?:[^/]+\/){2}[^/]+)\/(\d[^/]*)$|^\/releases\/v1\//;

export interface ModuleOptions {
  archive?: "tar.gz" | "zip";
  warnings?: string[];
}

export interface ReleaseOptions {
  /** `PLATFORMS` unless given. */
  platforms?: string[];
  /** What each zip holds; one small executable unless given. */
  files?: (version: string, platform: string) => Files;
  /** `signer()` unless given. */
  signer?: Signer;
}

export interface ProviderOptions extends ReleaseOptions {
  warnings?: string[];
  /** Adds the `packages` object of OpenTofu's registry. */
  listPackages?: boolean;
  /** Replaces fields of each package's metadata. */
  metadata?: Record<string, unknown>;
}

export interface Release {
  version: string;
  packages: Package[];
  /** The signature is at this path plus `.sig`. */
  shasumsPath: string;
}

/**
 * A registry, a network mirror (`/mirror/`) and a releases site on loopback, over real HTTPS:
 * `await using server = await RegistryServer.start()`. It needs openssl, and gpg to sign.
 */
export class RegistryServer extends Site {
  /** A home folder for the process, holding `ca.pem` and `cli.tfrc`. */
  readonly home: Tree;
  /** Refuses everything. `env` sends all but loopback here, so no public host can be reached. */
  readonly outside = new ProxyServer();
  /** Makes this server both public registries, and gives its token for them and for `host`. */
  readonly cliConfig: string;
  /** Points hclsemver or Terraform at this server. */
  readonly env: Record<string, string>;
  readonly mirrorUrl = this.url("/mirror/");
  readonly #providerListings = new Map<string, Map<string, unknown>>();
  readonly #dates = new Map<string, Map<string, string>>();

  static async start(options: SiteOptions = {}): Promise<RegistryServer> {
    return new RegistryServer(options, await loopbackCertificates());
  }

  private constructor(options: SiteOptions, certificates: Certificates) {
    super(options, certificates);
    this.serve("/.well-known/terraform.json", {
      "modules.v1": "/v1/modules/",
      "providers.v1": "/v1/providers/",
    });
    const publicHosts = ["registry.terraform.io", "registry.opentofu.org"];
    const overrides = publicHosts.map((host) =>
      `host "${host}" {\n  services = {\n    "modules.v1"   = "${this.url("/v1/modules/")}"\n` +
      `    "providers.v1" = "${this.url("/v1/providers/")}"\n  }\n}\n`
    );
    const credentials = (this.token === undefined ? [] : [...publicHosts, this.host])
      .map((host) => `credentials "${host}" {\n  token = "${this.token}"\n}\n`);
    this.cliConfig = [...overrides, ...credentials].join("");
    this.home = new Tree({ "ca.pem": certificates.ca, "cli.tfrc": this.cliConfig });
    const proxy = `http://${this.outside.host}`;
    this.env = {
      HOME: this.home.root,
      DENO_NO_UPDATE_CHECK: "1",
      SSL_CERT_FILE: this.home.path("ca.pem"),
      TF_CLI_CONFIG_FILE: this.home.path("cli.tfrc"),
      HCLSEMVER_RELEASES_URL: this.url("/releases"),
      HTTPS_PROXY: proxy,
      HTTP_PROXY: proxy,
      NO_PROXY: "127.0.0.1,localhost",
    };
  }

  /** Runs real Terraform against this server, with `moreConfig` added to its CLI configuration. */
  terraform(cwd: string, args: string[], moreConfig = ""): Promise<Finished> {
    const { TF_CLI_CONFIG_FILE: _, ...env } = this.env;
    return runTerraform(cwd, args, { cliConfig: this.cliConfig + moreConfig, env });
  }

  /** The key that signs releases unless they name another. */
  signer(): Promise<Signer> {
    return sharedSigner();
  }

  /** Publishes `acme/vpc/aws` with these versions, or with these files for each version. */
  addModule(
    address: string,
    versions: string[] | Record<string, Files>,
    { archive = "tar.gz", warnings }: ModuleOptions = {},
  ): void {
    const contents = Array.isArray(versions)
      ? versions.map((version) => [version, { "main.tf": `# ${address} ${version}\n` }] as const)
      : Object.entries(versions);
    const listed = contents.map(([version]) => ({ version }));
    this.serve(`/v1/modules/${address}/versions`, { modules: [{ versions: listed }], warnings });
    for (const [version, files] of contents) {
      const number = version.replace(/^v/, "");
      const path = `/files/modules/${address}/${number}.${archive}`;
      this.serve(path, () => new Response((archive === "zip" ? makeZip : makeTarGz)(files)));
      const location = withStatus(204, { "x-terraform-get": path });
      this.serve(`/v1/modules/${address}/${number}/download`, location);
    }
  }

  /** Lists versions of `acme/alpha` that have no packages, which needs no gpg. Calls add up. */
  listProvider(address: string, versions: string[], options: ProviderOptions = {}): void {
    const listing = this.#providerListings.get(address) ?? new Map();
    this.#providerListings.set(address, listing);
    const platforms = (options.platforms ?? PLATFORMS).map(osAndArch);
    for (const version of versions) {
      listing.set(version, { version, protocols: ["5.0"], platforms });
    }
    const { warnings } = options;
    this.serve(`/v1/providers/${address}/versions`, { versions: [...listing.values()], warnings });
    this.serve(`/mirror/*/${address}/index.json`, {
      versions: Object.fromEntries([...listing.keys()].map((version) => [version, {}])),
    });
  }

  /** Publishes signed versions of `acme/alpha`, in the registry and the mirror. Calls add up. */
  async addProvider(
    address: string,
    versions: string[],
    options: ProviderOptions = {},
  ): Promise<Release[]> {
    this.listProvider(address, versions, options);
    const signer = options.signer ?? await this.signer();
    const program = `terraform-provider-${address.split("/")[1]}`;
    const files = options.files ??
      ((version, platform) => ({
        [`${program}_v${version}`]: `${address} ${version} ${platform}`,
      }));
    return await Promise.all(versions.map(async (version) => {
      const stem = `/files/providers/${address}/${program}_${version}`;
      const release = await this.#publish(stem, version, { ...options, files, signer });
      const byPlatform = (describe: (one: Package) => unknown) =>
        Object.fromEntries(release.packages.map((one) => [one.platform, describe(one)]));
      const hashesAndSize = ({ sha256, h1, zip }: Package) => ({
        hashes: [`zh:${sha256}`, h1],
        package_size: zip.length,
      });
      for (const { platform, filename, path, sha256 } of release.packages) {
        this.serve(`/v1/providers/${address}/${version}/download/${platform.replace("_", "/")}`, {
          protocols: ["5.0"],
          ...osAndArch(platform),
          filename,
          shasum: sha256,
          download_url: path,
          shasums_url: release.shasumsPath,
          shasums_signature_url: `${release.shasumsPath}.sig`,
          signing_keys: {
            gpg_public_keys: [{ key_id: signer.keyId, ascii_armor: signer.publicKey }],
          },
          packages: options.listPackages ? byPlatform(hashesAndSize) : undefined,
          ...options.metadata,
        });
      }
      const archives = byPlatform(({ path, h1 }) => ({ url: path, hashes: [h1] }));
      this.serve(`/mirror/*/${address}/${version}.json`, { archives });
      return release;
    }));
  }

  /** Sets an engine's index of releases. */
  listCore(engine: Engine, versions: string[]): void {
    if (engine === "terraform") {
      const entries = versions.map((version) => [version, { name: engine, version, builds: [] }]);
      this.serve("/releases/terraform/index.json", {
        name: engine,
        versions: Object.fromEntries(entries),
      });
    } else {
      this.serve("/releases/tofu/api.json", {
        versions: versions.map((id) => ({ id, files: [] })),
      });
    }
  }

  /**
   * Publishes release dates, as Terraform's registry and its releases site do. Calls add up.
   *
   *     server.publishDates("acme/vpc/aws", { "1.0.0": "2026-01-05T10:00:00Z" }); // a module
   *     server.publishDates("acme/alpha", { "2.0.0": new Date() }); // a provider
   *     server.publishDates("terraform", { "1.9.8": "2024-10-16" });
   *
   * Until the first call the server has no API for dates. After it, a release that was given none
   * has none. Their requests match `DATE_REQUESTS`. For git, see `GitRepository.release`.
   */
  publishDates(address: string, dates: Record<string, string | Date>): void {
    const known = this.#dates.get(address) ?? new Map();
    this.#dates.set(address, known);
    for (const [version, date] of Object.entries(dates)) {
      known.set(version, new Date(date).toISOString());
    }
  }

  protected override unregistered(path: string): Answer | undefined {
    const [, ofAll, ofOne, version] = DATE_REQUESTS.exec(path) ?? [];
    if (this.#dates.size === 0 || !DATE_REQUESTS.test(path)) return undefined;
    const dates = this.#dates.get(ofAll ?? ofOne ?? "terraform") ?? new Map<string, string>();
    if (ofOne) return { version, published_at: dates.get(version!) ?? null };
    if (ofAll) {
      const included = [...dates].map(([version, at]) => ({
        attributes: { version, "published-at": at },
      }));
      return { data: {}, included };
    }
    return ({ url }) => {
      const query = new URL(url).searchParams;
      const page = [...dates].filter(([, at]) => at < (query.get("after") ?? "9"))
        .sort((a, b) => b[1].localeCompare(a[1])).slice(0, Number(query.get("limit")));
      return Response.json(page.map(([version, at]) => ({ version, timestamp_created: at })));
    };
  }

  /** Publishes the zips, SHA256SUMS and signature of a Terraform release. */
  async addTerraform(version: string, options: ReleaseOptions = {}): Promise<Release> {
    const files = options.files ?? ((_, platform) => ({
      [platform.startsWith("windows") ? "terraform.exe" : "terraform"]: `${version} ${platform}`,
    }));
    const signer = options.signer ?? await this.signer();
    const stem = `/releases/terraform/${version}/terraform_${version}`;
    return await this.#publish(stem, version, { ...options, files, signer });
  }

  async #publish(
    stem: string,
    version: string,
    options: ReleaseOptions & Required<Pick<ReleaseOptions, "files" | "signer">>,
  ): Promise<Release> {
    const packages = (options.platforms ?? PLATFORMS)
      .map((platform) => makePackage(stem, platform, options.files(version, platform)));
    for (const { path, zip } of packages) this.serve(path, zip);
    const shasumsPath = `${stem}_SHA256SUMS`;
    const shasums = shasumsOf(packages);
    this.serve(shasumsPath, shasums);
    this.serve(`${shasumsPath}.sig`, await options.signer.sign(shasums));
    return { version, packages, shasumsPath };
  }

  /** The mirror has each provider under every host. */
  protected override route(path: string): string {
    return path.replace(/^\/mirror\/[^/]+\//, "/mirror/*/");
  }

  override async [Symbol.asyncDispose](): Promise<void> {
    await this.stop();
    await this.outside[Symbol.asyncDispose]();
    this.home[Symbol.dispose]();
  }
}

function osAndArch(platform: string): { os?: string; arch?: string } {
  const [os, arch] = platform.split("_");
  return { os, arch };
}
