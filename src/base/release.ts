/** The release workflow refuses a tag that differs from this. */
export const RELEASE = "1.2.0";
