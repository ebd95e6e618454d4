import type { RemoteSource } from "../config/module_source.ts";
import { checkOut } from "../net/git/check_out.ts";
import { taggedReleases } from "../version/release_list.ts";
import { moduleIn } from "./module_in.ts";
import type { Source, SourceContext } from "./source.ts";

export function gitSource(address: RemoteSource, context: SourceContext): Source {
  const { url, query, subdir } = address;
  const { tags, machine } = context;
  return {
    key: `${url} ${/sshkey=[^&]*/.exec(query)}`,
    releases: async () => taggedReleases((await tags.of(address)).keys()),
    resolveTag: async (tag) => (await tags.of(address)).get(tag),
    async open({ name, below }) {
      const key = `git ${url} ${new URLSearchParams(query).get("ref")}`;
      const root = await context.fetchOnce(key, (path) => checkOut(address, path, machine));
      return moduleIn(root, name, [subdir, ...below]);
    },
  };
}
