import type { Report } from "../report/report.ts";
import type { Invocation } from "./invocation.ts";

interface Command {
  run(invocation: Invocation): Report | Promise<Report>;
}

// Each is loaded only when it runs, so that none pays for another's code.
const LOADERS: Readonly<Record<string, () => Promise<Command>>> = {
  update: () => import("../commands/update.ts"),
  check: () => import("../commands/check.ts"),
  list: () => import("../commands/list.ts"),
  init: () => import("../commands/init.ts"),
  promote: () => import("../commands/promote.ts"),
  outdated: () => import("../commands/outdated.ts"),
  bump: () => import("../commands/bump.ts"),
  lock: () => import("../commands/lock.ts"),
  mirror: () => import("../commands/mirror.ts"),
  bundle: () => import("../commands/bundle.ts"),
  completion: () => import("../commands/completion.ts"),
};

export function loadCommand(name: string): Promise<Command> {
  return LOADERS[name]!();
}
