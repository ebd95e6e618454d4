import assert from "node:assert/strict";
import { userInfo } from "node:os";
import { isolatedGitEnv } from "./git.ts";
import { runProgram } from "./programs.ts";
import { Tree } from "./tree.ts";

export const SSH_PROGRAMS = ["git", "ssh", "ssh-keygen", "sshd"];

/**
 * Real `sshd` on a loopback port: `await using server = await SshServer.start()`. It lets in one
 * throwaway key, as this user, and reads none of this machine's ssh configuration.
 */
export class SshServer implements AsyncDisposable {
  readonly files = new Tree();
  readonly #listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  /** With a repository's absolute path after it, its address. */
  readonly url = `ssh://${userInfo().username}@127.0.0.1:${this.#listener.addr.port}`;
  #done?: Promise<void>;

  static async start(): Promise<SshServer> {
    const server = new SshServer();
    const { files } = server;
    for (const name of ["host", "user", "stranger"]) {
      const made = await runProgram("ssh-keygen", [
        "-q",
        "-t",
        "ed25519",
        "-N",
        "",
        "-f",
        files.path(name),
      ]);
      assert.equal(made.code, 0, made.stderr);
    }
    const knownAs = (key: string) => `[127.0.0.1]:${server.#listener.addr.port} ${files.read(key)}`;
    files.write({
      known: knownAs("host.pub"),
      changed: knownAs("stranger.pub"),
      unknown: "",
      sshd_config: [
        `HostKey ${files.path("host")}`,
        `AuthorizedKeysFile ${files.path("user.pub")}`,
        "AuthenticationMethods publickey",
        // The default exchange costs ten times as much.
        "KexAlgorithms curve25519-sha256",
        "StrictModes no",
        "PermitUserRC no",
        "DisableForwarding yes",
      ].join("\n"),
    });
    // Run by root, sshd needs this folder, which its service would have made.
    if (Deno.uid() === 0) Deno.mkdirSync("/run/sshd", { recursive: true });
    server.#done = server.#accept(
      (await runProgram("sh", ["-c", "command -v sshd"])).stdout.trim(),
    );
    return server;
  }

  /** An environment in which git uses ssh with one of the lists of hosts, and with a key or none. */
  env(hosts: "known" | "changed" | "unknown", key?: "user" | "stranger"): Record<string, string> {
    const options = [
      `UserKnownHostsFile=${this.files.path(hosts)}`,
      "GlobalKnownHostsFile=/dev/null",
      "IdentityAgent=none",
      `IdentityFile=${key ? this.files.path(key) : "none"}`,
    ];
    const command = `ssh -F /dev/null ${options.map((one) => `-o ${one}`).join(" ")}`;
    return { ...isolatedGitEnv(), GIT_ALLOW_PROTOCOL: "ssh", GIT_SSH_COMMAND: command };
  }

  /** sshd cannot choose a free port itself, so it is run for each connection, as by inetd. */
  async #accept(sshd: string): Promise<void> {
    const sessions: Promise<unknown>[] = [];
    for await (const connection of this.#listener) {
      const args = ["-i", "-f", this.files.path("sshd_config"), "-E", this.files.path("log")];
      const child = new Deno.Command(sshd, {
        args,
        stdin: "piped",
        stdout: "piped",
        stderr: "null",
      }).spawn();
      sessions.push(Promise.allSettled([
        connection.readable.pipeTo(child.stdin),
        child.stdout.pipeTo(connection.writable),
        child.status,
      ]));
    }
    await Promise.all(sessions);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#listener.close();
    await this.#done;
    this.files[Symbol.dispose]();
  }
}
