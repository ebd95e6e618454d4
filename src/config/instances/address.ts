// The address of a resource or module instance, such as `module.app["a"].aws_vpc.main[0]`.

export interface Step {
  /** `module.app` or `aws_vpc.main`. */
  readonly name: string;
  /** As it is written: `[0]`, `["a"]`, or empty. */
  readonly key: string;
}

export type Address = readonly Step[];

/** The key that stands for all the instances of a block whose keys are not known. */
export const ANY_KEY = "[*]";

const STEP = /((?:data\.)?[^.[\]]+\.[^.[\]]+)(?:\[(\d+|"(?:\\.|[^"\\])*")\])?(?:\.|$)/gy;

export function keyOf(key: string | number): string {
  return `[${JSON.stringify(key)}]`;
}

export function formatAddress(address: Address): string {
  return address.map(({ name, key }) => name + key).join(".").replace(/^\./, "");
}

/** The address of the block: without any key. */
export function formatBlock(address: Address): string {
  return address.flatMap(({ name }) => name || []).join(".");
}

/** Undefined if the text is no address. */
export function parseAddress(text: string): Address | undefined {
  const matches = [...text.matchAll(STEP)];
  if (matches.length === 0 || matches.map(([all]) => all).join("") !== text) return undefined;
  try {
    return matches.map(([, name, key]) => ({
      name: name!,
      key: key ? keyOf(JSON.parse(key)) : "",
    }));
  } catch {
    return undefined;
  }
}

/** Whether the address is at or below a block, whatever their keys are. */
export function isWithinBlock(address: Address, block: Address): boolean {
  return block.every(({ name }, at) => address[at]?.name === name);
}

export function isModuleStep({ name }: Step): boolean {
  return name.startsWith("module.");
}
