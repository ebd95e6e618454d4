// Numbers of the zip format that its reader and its writer share.

export const LOCAL_HEADER = 0x04034b50;
export const CENTRAL_HEADER = 0x02014b50;
export const END_RECORD = 0x06054b50;
export const ZIP64_END_RECORD = 0x06064b50;
export const ZIP64_LOCATOR = 0x07064b50;
export const ZIP64_EXTRA = 0x0001;

export const STORED = 0;
export const DEFLATED = 8;

/** In a field of that width, these say that the value is in a Zip64 record. */
export const MAX_16 = 0xffff;
export const MAX_32 = 0xffffffff;

export const UNIX_FOLDER = 0o040000;
export const DOS_FOLDER = 0x10;
