import { Failure } from "../base/diagnostic.ts";

/** One cause for every root that needs the provider, placed where one of them mentions it. */
export class UnknownVersions extends Failure {}
