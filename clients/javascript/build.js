// Makes what the package needs beside its source: `types/`, from `openapi.yaml` and the JSDoc comments, and the licences.

import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import openapiTS, { astToString } from "openapi-typescript";

const root = new URL("../../", import.meta.url);

rmSync("types", { recursive: true, force: true });
mkdirSync("types");
const options = { emptyObjectsUnknown: true, defaultNonNullable: false, silent: true };
writeFileSync("types/openapi.d.ts", astToString(await openapiTS(new URL("openapi.yaml", root), options)));
execFileSync(process.execPath, ["node_modules/typescript/bin/tsc"], { stdio: "inherit" });
for (const name of ["LICENSE-APACHE", "LICENSE-MIT"]) copyFileSync(new URL(name, root), name);
