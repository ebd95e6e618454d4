import { importPart } from "../support/test_files.ts";

await importPart(3, 4);
