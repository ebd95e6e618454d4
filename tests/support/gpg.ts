import { join } from "node:path";

/** A name that `gpg --quick-generate-key` takes. Ed25519 is by far the quickest to make. */
export type KeyAlgorithm =
  | "ed25519"
  | "nistp256"
  | "nistp384"
  | "nistp521"
  | `rsa${number}`
  | `dsa${number}`;

export interface KeyOptions {
  /** `sign` unless given; `cert` makes a key that signs only through subkeys. */
  usage?: string;
  /** As gpg takes it: `1d`, `never`. */
  expires?: string;
  /** Further arguments for gpg, such as `--faked-system-time`. */
  args?: string[];
}

/**
 * A throwaway key held by real gpg, for tests that run under `testWith(["gpg"], ...)`:
 * `await using signer = await Signer.create()`.
 */
export class Signer {
  // The agent's socket lives here, and a socket's path is limited to about 100 bytes.
  readonly #home = Deno.makeTempDirSync({
    prefix: "gpg",
    dir: Deno.build.os === "windows" ? undefined : "/tmp",
  });
  fingerprint = "";
  /** The armored public key, as a registry publishes it. */
  publicKey = "";

  private constructor() {}

  static async create(
    algorithm: KeyAlgorithm = "ed25519",
    { usage = "sign", expires = "never", args = [] }: KeyOptions = {},
  ): Promise<Signer> {
    const signer = new Signer();
    try {
      const user = "Test Signer <signer@example.com>";
      await signer.gpg([...args, "--quick-generate-key", user, algorithm, usage, expires]);
      signer.fingerprint = await signer.#newestFingerprint();
      await signer.exportKey();
      return signer;
    } catch (error) {
      signer[Symbol.dispose]();
      throw error;
    }
  }

  /** The primary key's id: 16 upper-case hex digits. */
  get keyId(): string {
    return this.fingerprint.slice(-16);
  }

  /** A binary detached signature, by the newest signing subkey if there is one. */
  sign(data: string | Uint8Array, args: string[] = []): Promise<Uint8Array<ArrayBuffer>> {
    return this.gpg([...args, "--detach-sign"], data);
  }

  /** Adds a subkey and returns its fingerprint. */
  async addSubkey(
    algorithm: KeyAlgorithm | "cv25519",
    { usage = "sign", expires = "never", args = [] }: KeyOptions = {},
  ): Promise<string> {
    const curve = usage === "sign" && algorithm.startsWith("nist");
    const name = curve ? `${algorithm}/ecdsa` : algorithm;
    await this.gpg([...args, "--quick-add-key", this.fingerprint, name, usage, expires]);
    await this.exportKey();
    return await this.#newestFingerprint();
  }

  /** Revokes the key with the certificate that gpg made along with it. */
  async revoke(): Promise<void> {
    const path = join(this.#home, "openpgp-revocs.d", `${this.fingerprint}.rev`);
    await this.gpg(["--import"], (await Deno.readTextFile(path)).replace(":-----", "-----"));
    await this.exportKey();
  }

  /** Types `answers` into `gpg --edit-key`, and saves. */
  async edit(answers: string[], args: string[] = []): Promise<void> {
    const input = [...answers, "save", ""].join("\n");
    await this.gpg([...args, "--command-fd", "0", "--edit-key", this.fingerprint], input);
    await this.exportKey();
  }

  /** Brings `publicKey` up to date after a change made through `gpg`. */
  async exportKey(): Promise<void> {
    const armored = await this.gpg(["--armor", "--export", this.fingerprint]);
    this.publicKey = new TextDecoder().decode(armored);
  }

  /** Runs gpg on this signer's keyring and returns its output. */
  async gpg(args: string[], input: string | Uint8Array = ""): Promise<Uint8Array<ArrayBuffer>> {
    const child = new Deno.Command("gpg", {
      args: ["--homedir", this.#home, ...UNATTENDED, ...args],
      stdin: "piped",
      stdout: "piped",
      stderr: "piped",
    }).spawn();
    const [output] = await Promise.all([
      child.output(),
      // A gpg that fails early closes its input; its own message says more than the broken pipe.
      new Response(input.slice(0)).body!.pipeTo(child.stdin).catch(() => {}),
    ]);
    if (output.success) return output.stdout;
    throw new Error(`gpg ${args.join(" ")}: ${new TextDecoder().decode(output.stderr)}`);
  }

  async #newestFingerprint(): Promise<string> {
    const listing = new TextDecoder().decode(await this.gpg(["--with-colons", "--list-keys"]));
    return [...listing.matchAll(/^fpr:+([0-9A-F]{40}):/gm)].at(-1)![1]!;
  }

  [Symbol.dispose](): void {
    new Deno.Command("gpgconf", { args: ["--homedir", this.#home, "--kill", "gpg-agent"] })
      .outputSync();
    try {
      Deno.removeSync(this.#home, { recursive: true });
    } catch {
      // The agent removes its sockets as it ends, which can race with the first try.
      Deno.removeSync(this.#home, { recursive: true });
    }
  }
}

let shared: Promise<Signer> | undefined;

/** One Ed25519 key for all the tests that only sign with it. They must not change it. */
export function sharedSigner(): Promise<Signer> {
  return shared ??= Signer.create().then((signer) => {
    addEventListener("unload", () => signer[Symbol.dispose]());
    return signer;
  });
}

const UNATTENDED = [
  "--batch",
  "--no-tty",
  "--quiet",
  "--disable-dirmngr",
  "--no-auto-check-trustdb",
  "--pinentry-mode=loopback",
  "--passphrase=",
];
