export interface Login {
  /** Undefined for the `default` entry. */
  readonly machine?: string;
  login: string;
  password: string;
}

/** The entries of a `.netrc` file. What cannot be understood is passed over. */
export function parseNetrc(text: string): Login[] {
  const logins: Login[] = [];
  let keyword: string | undefined;
  let inMacro = false;
  for (const line of text.split("\n")) {
    if (inMacro) {
      inMacro = line.trim() !== "";
      continue;
    }
    for (const [word, quoted] of line.matchAll(/"((?:[^"\\]|\\.){0,4096})"(?!\S)|\S+/g)) {
      if (keyword !== undefined) {
        const value = quoted?.replace(/\\(.)/g, "$1") ?? word;
        const entry = logins.at(-1);
        if (keyword === "machine") logins.push(blank(value.toLowerCase()));
        else if (entry && (keyword === "login" || keyword === "password")) entry[keyword] = value;
        keyword = undefined;
      } else if (word === "default") logins.push(blank(undefined));
      else if (["machine", "login", "password", "account"].includes(word)) keyword = word;
      else if (word === "macdef" || word.startsWith("#")) {
        inMacro = word === "macdef";
        break;
      }
    }
  }
  return logins;
}

function blank(machine: string | undefined): Login {
  return { machine, login: "", password: "" };
}
