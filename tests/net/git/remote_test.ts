import assert from "node:assert/strict";
import { parseModuleSource } from "../../../src/config/module_source.ts";
import { remoteOf } from "../../../src/net/git/remote.ts";
import { fails } from "../../support/look_ups.ts";

function remote(source: string) {
  const parsed = parseModuleSource(source);
  assert(parsed.type === "git");
  return remoteOf(parsed, Deno.cwd());
}

Deno.test("every form of address becomes one that git takes", () => {
  const cases = {
    "github.com/acme/x//vpc?ref=v1": "https://github.com/acme/x.git",
    "gitlab.com/acme/x": "https://gitlab.com/acme/x.git",
    "git::HTTPS://u:p@a.example:8443/org/My%20Project/_git/x":
      "https://u:p@a.example:8443/org/My%20Project/_git/x",
    "git::ssh://git@a.example:2222/x.git": "ssh://git@a.example:2222/x.git",
    "git::ssh://git@a.example:acme/x.git": "ssh://git@a.example/acme/x.git",
    "git::ssh://git@a.example:1team/x.git": "ssh://git@a.example/1team/x.git",
    "git::ssh://me@corp.example@a.example:2022/x": "ssh://me@corp.example@a.example:2022/x",
    "git::ssh://git@[::1]/x.git": "ssh://git@[::1]/x.git",
    "git@a.example:acme/x.git": "ssh://git@a.example/acme/x.git",
    "git::deploy@a.example:x.git": "deploy@a.example:x.git",
    "git@a.example:v3/My%20Project/a b#c": "ssh://git@a.example/v3/My%2520Project/a%20b%23c",
    "git::codecommit::eu-west-1://me@x//vpc?ref=v1": "codecommit::eu-west-1://me@x",
    "git::codecommit://x": "codecommit://x",
    "git://a.example/x.git": "git://a.example/x.git",
    "git::file:///srv/x.git": "file:///srv/x.git",
  };
  for (const [source, url] of Object.entries(cases)) assert.equal(remote(source).url, url);
  assert.equal(remote("git@a.example:x?sshkey=a+b%2Bc==").sshKey, "a+b+c==");
});

Deno.test("no address becomes an option or a command", async () => {
  for (
    const address of [
      "--upload-pack=x",
      "-u:x",
      "ext::x",
      "fd::3",
      "ext://x",
      "EXT::x",
      "other::ext::x",
      "other::-x",
      "other::x://u:SECRET@a.example/\n",
      "https::https://a.example/x",
      "ssh://-oOption=x/y",
      "ssh://%2doOption/y",
      "ssh://-u@a.example/y",
      "ssh://git@-host/y",
      "git@a.example:-x",
      "git://-host/y",
      "https://u:SECRET@a.example/x\ny",
      "https://u:SECRET/x@a.example/x",
      "a.example/x",
      "",
    ]
  ) await fails(() => remote(`git::${address}`), "git-address");
});
