import { Failure } from "../base/diagnostic.ts";
import { describeLimit } from "../base/limits.ts";

export interface ArchiveOptions {
  /** What messages call the archive, such as its URL. The default is its path. */
  readonly label?: string;
  /** The most that it may unpack to. The default is `MAX_UNPACKED_BYTES`. */
  readonly maxBytes?: number;
}

/** An entry's name, fit for a message: it may be huge or hold control characters. */
export function quoteName(name: string): string {
  return JSON.stringify(name.length > 200 ? `${name.slice(0, 200)}...` : name);
}

export function damaged(label: string, cause: string): Failure {
  return new Failure("archive-damaged", `${label} is damaged: ${cause}`, {
    fix: "download it again; if that does not help, tell its publisher",
  });
}

export function unsupported(label: string, cause: string): Failure {
  return new Failure("archive-unsupported", `${label} cannot be read: ${cause}`, {
    fix: "ask its publisher for a plain zip or tar.gz",
  });
}

export function tooLarge(label: string, limit: number): Failure {
  const message = `${label} unpacks to more than the limit of ${describeLimit(limit)}`;
  return new Failure("archive-too-large", message, { fix: "check that it is the right archive" });
}

export function unsafeName(label: string, name: string, cause: string): Failure {
  const message = `${label} is refused: the entry ${quoteName(name)} ${cause}`;
  return new Failure("archive-unsafe-name", message, {
    fix: "ask its publisher for an archive with plain relative names",
  });
}
