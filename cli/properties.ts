import { isWindows } from "../src/base/util/platform.js";

const escapes: Readonly<Record<string, string>> = { t: "\t", n: "\n", r: "\r", f: "\f" };

function unescaped(text: string): string {
  return text.replace(/\\(?:u([0-9a-fA-F]{4})|(.))/gs, (_, code?: string, letter = "") =>
    code ? String.fromCharCode(Number.parseInt(code, 16)) : (escapes[letter] ?? letter),
  );
}

/** Reads Java's properties format, which `spark-defaults.conf` is in. As in Spark, values are trimmed. */
export function parseProperties(text: string, onWindows = isWindows): Record<string, string> {
  const entries: [string, string][] = [];
  const lines = text.split(/\r\n|\r|\n/).map((line) => line.trimStart());
  for (let index = 0; index < lines.length; index++) {
    let line = lines[index];
    if (line === "" || line.startsWith("#") || line.startsWith("!")) continue;
    // Java would make a tab of the `\t` in `C:\temp`, and drop other backslashes.
    const windowsPath = onWindows && /^([^\s=:\\]+)\s*[=:\s]\s*([a-z]:\\(?!\\).*)$/is.exec(line);
    if (windowsPath) {
      entries.push([windowsPath[1], windowsPath[2].trim()]);
      continue;
    }
    while (/(?<!\\)(?:\\\\)*\\$/.test(line)) line = line.slice(0, -1) + (lines[++index] ?? "");
    const [, name, value] = /^((?:\\.|[^\s=:\\])*)\s*[=:]?(.*)$/s.exec(line) as RegExpExecArray;
    entries.push([unescaped(name), unescaped(value.trim())]);
  }
  return Object.fromEntries(entries);
}
