// Assembles the WebAssembly text in `src/` into the module beside it. The result is checked in, so that building needs
// no assembler; a test says when it is behind.
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import loadWabt from "wabt";

const folder = new URL("../src/sql/sources/codecs/", import.meta.url);

export async function assembleSnappy(): Promise<string> {
  const parsed = (await loadWabt()).parseWat("snappy.wat", readFileSync(new URL("snappy.wat", folder), "utf8"));
  parsed.validate();
  return Buffer.from(parsed.toBinary({}).buffer).toString("base64");
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const heading = "// Generated from snappy.wat by `npm run wasm`.";
  const text = `${heading}\nexport const snappyBinary: string =\n  "${await assembleSnappy()}";\n`;
  writeFileSync(new URL("snappy-binary.ts", folder), text);
}
