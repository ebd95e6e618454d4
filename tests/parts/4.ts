import { importPart } from "../support/test_files.ts";

await importPart(4, 4);
