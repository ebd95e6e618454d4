import { parseModuleSource, type RemoteSource } from "../config/module_source.ts";
import { checkOut } from "../net/git/check_out.ts";
import { refOf } from "../net/git/remote.ts";
import { releaseOf, taggedReleases } from "../version/release_list.ts";
import { contentIdOf, moduleIn } from "./module_in.ts";
import { dateOrReason, plausibleDate } from "./release_dates.ts";
import type { Source, SourceContext, SourceWith } from "./source.ts";

export function gitSource(
  address: RemoteSource,
  context: SourceContext,
): SourceWith<"releases" | "publishedAt"> {
  const { url, query, subdir } = address;
  const { tags, machine } = context;
  const key = `${url} ${/sshkey=[^&]*/.exec(query)}`;
  const fetchKey = () => `git ${key} ${refOf(address)}`;
  // A ref can move during a run. Whichever of `identify` and `open` comes first decides its commit.
  return {
    key,
    releases: async () => taggedReleases((await tags.of(address)).keys()),
    tagNames: async () => [...(await tags.of(address)).keys()],
    resolveTag: async (tag) => (await tags.of(address)).get(tag),
    idOfTag: (tag) => tags.idOf(address, tag),
    publishedAt: ({ name }) =>
      dateOrReason(async () => {
        if (Deno.permissions.querySync({ name: "write" }).state !== "granted") {
          return {
            unknown: "the date of a git tag needs a temporary folder, and this run may not write",
          };
        }
        const date = await tags.dateOf(address, name, () => context.scratch.newPath());
        return plausibleDate(date) ??
          { unknown: `the tag ${name} has no date, or has changed during this run` };
      }),
    async identify({ below }) {
      const fetched = context.fetched(fetchKey());
      const commit = fetched ? undefined : await tags.commitOf(address);
      const id = commit ? `git:${commit}` : (await fetched)?.id;
      return id && contentIdOf(id, [subdir, ...below]);
    },
    async open({ name, below }) {
      const fetched = await context.fetchOnce(fetchKey(), async (path) => {
        const listed = await tags.listedCommitOf(address);
        return `git:${await checkOut(address, path, machine, listed)}`;
      });
      return moduleIn(fetched, name, [subdir, ...below]);
    },
  };
}

const TERRAGRUNT = "git::https://github.com/gruntwork-io/terragrunt.git";

/** Terragrunt has no index of releases but its tags. */
export function terragruntSource(context: SourceContext): Source {
  const git = gitSource(parseModuleSource(TERRAGRUNT) as RemoteSource, context);
  return {
    key: "terragrunt",
    releases: async () =>
      (await git.releases()).filter(({ name }) => /^v\d/.test(name)).map(({ version }) =>
        releaseOf(version)
      ),
    publishedAt: (release) => git.publishedAt({ ...release, name: `v${release.name}` }),
  };
}
