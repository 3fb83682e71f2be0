import { SpindleError } from "../../base/util/errors.js";
import { FileError } from "./file-error.js";
import { splitPath } from "./path.js";

// On Windows, `C:\data` is qualified as `file:///C:/data`, and `\\server\share` as `file://server/share`.

/**
 * Reads a path as a user on Windows wrote it. One with a drive or a server becomes a `file:` path. Backslashes become
 * slashes, as in Hadoop, except after another scheme, where they still escape a character of a glob.
 */
export function fromWindowsSpelling(path: string): string {
  if (/^(?!file:)[a-z][a-z0-9+.-]+:\//i.test(path)) return path;
  const hasScheme = /^file:/i.test(path);
  const rest = path
    .slice(hasScheme ? "file:".length : 0)
    .replaceAll("\\", "/")
    .replace(/^\/\/\?\/(UNC\/)?/i, (_, unc) => (unc ? "//" : ""))
    .replace(/^\/\/localhost(?=\/)/i, (host) => (hasScheme ? "" : host));
  const [, drive, onDrive] = /^\/*([a-z]):(.*)$/is.exec(rest) ?? [];
  if (drive && /^[^/]/s.test(onDrive)) {
    throw new SpindleError(
      `${JSON.stringify(path)} has no slash after its drive. Strings in JavaScript and SQL lose single backslashes, so write ${drive}:/folder/file.`,
    );
  }
  if (drive) return `file:///${drive.toUpperCase()}:${onDrive}`;
  const [, server, onServer] = /^(?:\/\/|\/{4,})([^/]+)(.*)$/s.exec(rest) ?? [];
  // The host `localhost` means "no server" in a `file:` path.
  if (server && (hasScheme || path.startsWith("\\\\")))
    return `file://${server.replace(/^localhost$/i, "127.0.0.1")}${onServer}`;
  return hasScheme ? `file://${rest.replace(/^\/*/, "/")}` : rest;
}

/** A `file:` path as Windows takes it. */
export function toWindowsFile(qualified: string): string {
  const { authority, path } = splitPath(qualified);
  const [, drive = "", names] = /^(?:\/([a-z]:)(?=\/|$))?(.*)$/is.exec(path) as RegExpExecArray;
  // After a colon NTFS would write a hidden stream of another file, and a backslash could lead out of the folder.
  const [forbidden] = /[^ -\uffff]|[<>:"|\\]/.exec(names) ?? [];
  if (forbidden) throw new FileError("EINVAL", qualified, `a name on Windows cannot hold ${JSON.stringify(forbidden)}`);
  const start = drive || (authority && `\\\\${authority}`);
  return start + (names || "/").replaceAll("/", "\\");
}
