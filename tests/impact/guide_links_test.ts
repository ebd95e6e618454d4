import assert from "node:assert/strict";
import { parseModuleSource } from "../../src/config/module_source.ts";
import { addressOfFiles } from "../../src/impact/guide_address.ts";
import type { Sources } from "../../src/sources/sources.ts";
import { release } from "../../src/version/version.ts";
import { testWith } from "../support/programs.ts";
import { ADDRESS, call, Scene } from "./support.ts";

/** `location` is where a registry says that the module's package is. */
function linkFor(text: string, location?: string): Promise<string | undefined> {
  const modules = { location: () => Promise.resolve({ source: location }) };
  const place = { file: "main.tf", line: 1 };
  const called = { name: "m", text, source: parseModuleSource(text), place };
  return addressOfFiles(
    called,
    release(2, 0, 0),
    { registries: { modules } } as unknown as Sources,
  );
}

Deno.test("a guide is linked as its host lays out files", async () => {
  const GITLAB = "https://gitlab.com/acme/infra/app/-/blob/v2.0.0/";
  const BITBUCKET = "https://bitbucket.org/acme/app/src/v2.0.0/";
  const links = {
    "git::https://gitlab.com/acme/infra/app.git": GITLAB,
    "git::https://oauth2:secret@gitlab.com/acme/infra/app.git//modules/db": GITLAB,
    "git@gitlab.com:acme/infra/app.git": GITLAB,
    "git::ssh://git@gitlab.com/acme/infra/app": GITLAB,
    "git::ssh://git@altssh.gitlab.com:443/acme/infra/app.git": GITLAB,
    "git::https://bitbucket.org/acme/app.git": BITBUCKET,
    "git::git@bitbucket.org:acme/app.git": BITBUCKET,
    "bitbucket.org/acme/app": BITBUCKET,
    "git::ssh://git@ssh.github.com:443/acme/app.git": "https://github.com/acme/app/blob/v2.0.0/",
    "git::https://github.example.com/acme/app": "https://github.example.com/acme/app/blob/v2.0.0/",
    "git::ssh://git@gitlab.example.com:2222/a/b.git":
      "https://gitlab.example.com/a/b/-/blob/v2.0.0/",
    "git::https://gitlab.example.com:8443/a/b.git":
      "https://gitlab.example.com:8443/a/b/-/blob/v2.0.0/",
    // The layout of these is not known.
    "git::https://git.example.com/acme/app.git": undefined,
    "git::https://notgitlab.com/acme/app.git": undefined,
    "git::https://bitbucket.example.com/scm/acme/app.git": undefined,
    "git::https://dev.azure.com/acme/infra/_git/app": undefined,
    "git::https://gitlab.com/acme/a)b.git": undefined,
    "https://gitlab.com/acme/app/archive.zip": undefined,
  };
  for (const [source, link] of Object.entries(links)) {
    assert.equal(await linkFor(`${source}?ref=v2.0.0`), link, source);
  }
});

Deno.test("a registry's module is linked at the repository and ref that it names", async () => {
  const of = (location: string) => linkFor("acme/app/aws", location);
  assert.equal(
    await of("git::https://gitlab.com/acme/app?ref=db/v2.0.0(1)"),
    "https://gitlab.com/acme/app/-/blob/db/v2.0.0%281%29/",
  );
  assert.equal(await of("git::https://gitlab.com/acme/app"), undefined);
  assert.equal(await of("https://gitlab.com/api/v4/packages/app.tgz"), undefined);
});

testWith(
  ["git"],
  "the Markdown links a guide on GitLab, and only names one elsewhere",
  async () => {
    const address = "https://oauth2:secret@gitlab.com/acme/app.git";
    using scene = await Scene.of(
      { "v1.0.0": "", "v2.0.0": { "main.tf": "", "UPGRADE-2.0.md": "" } },
      { "main.tf": call("known").replace(ADDRESS, address) + call("other") },
    );
    Object.assign(scene.env, scene.repository.standInFor(ADDRESS, address));
    const { stdout } = await scene.run("impact", "-format", "markdown");
    assert.deepEqual(stdout.match(/^Upgrade guide: .*/gm), [
      "Upgrade guide: `UPGRADE-2.0.md`",
      "Upgrade guide: [`UPGRADE-2.0.md`](https://gitlab.com/acme/app/-/blob/v2.0.0/UPGRADE-2.0.md)",
    ]);
    assert.doesNotMatch(stdout, /secret/);
  },
);
