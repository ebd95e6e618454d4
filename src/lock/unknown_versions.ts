import { Failure } from "../base/diagnostic.ts";

/** A provider's versions could not be listed. It is reported once, however many roots need them. */
export class UnknownVersions extends Failure {}
