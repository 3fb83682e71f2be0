import type { Definition, Family } from "../binding/family.js";
import { excerpt, fail } from "../errors.js";

// `URL` would normalize the parts. Spark gives them as they were written.

const uriForm = /^(?:([a-zA-Z][a-zA-Z\d+.-]*):)?(?:\/\/([^/?#]*))?([^?#]*)(?:\?([^#]*))?(?:#([^#]*))?$/;
const forbidden = /[\s\p{Cc}"<>\\^`{|}]|%(?![\da-f]{2})/iu;
const label = "[a-z\\d](?:[a-z\\d-]*[a-z\\d])?";
const serverForm = new RegExp(`^(?:([^@]*)@)?((?:${label}\\.)*${label}\\.?|\\[[\\da-f:.]+\\])(?::\\d*)?$`, "i");

function partsOfUrl(url: string): Record<string, string | undefined> | undefined {
  const match = forbidden.test(url) ? null : uriForm.exec(url);
  if (!match) return undefined;
  const [, PROTOCOL, AUTHORITY, PATH, QUERY, REF] = match;
  const hasNoRest = !AUTHORITY && !PATH && QUERY === undefined && REF === undefined;
  if (/[[\]]/.test(PATH) && PATH[0] === "/") return undefined;
  if (PROTOCOL ? hasNoRest : /^[^/]*:/.test(PATH)) return undefined;
  // An address such as mailto:someone has no path.
  if (PROTOCOL && AUTHORITY === undefined && PATH[0] !== "/") return { PROTOCOL, REF };
  const [, USERINFO, HOST] = serverForm.exec(AUTHORITY ?? "") ?? [];
  return {
    PROTOCOL,
    AUTHORITY: AUTHORITY || undefined,
    USERINFO,
    HOST,
    PATH,
    QUERY,
    REF,
    FILE: QUERY === undefined ? PATH : `${PATH}?${QUERY}`,
  };
}

function urlParser(isTry: boolean, doc: string): Definition {
  return {
    doc,
    takes: "url: string, part: string lit, key?: string lit",
    make:
      ({ dialect }) =>
      (url: string, part: string, key?: string) => {
        const parts = partsOfUrl(url);
        if (!parts)
          return dialect.ansi && !isTry
            ? fail("INVALID_URL", `${excerpt(url)} is not a URL. Use try_parse_url to get NULL instead.`)
            : null;
        if (key === undefined) return (Object.hasOwn(parts, part) ? parts[part] : null) ?? null;
        const pair = part === "QUERY" ? parts.QUERY?.split("&").find((one) => one.startsWith(`${key}=`)) : undefined;
        return pair?.slice(key.length + 1) ?? null;
      },
  };
}

function decodeUrl(text: string): string {
  if (/%(?![\da-f]{2})/i.test(text))
    fail(
      "CANNOT_DECODE_URL",
      `${excerpt(text)} has a % without two hexadecimal digits. Use try_url_decode to get NULL instead.`,
    );
  return text
    .replaceAll("+", " ")
    .replace(/(?:%\w\w)+/g, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
}

export const urlFunctions: Family = {
  parse_url: urlParser(
    false,
    "A URL's `PROTOCOL`, `AUTHORITY`, `USERINFO`, `HOST`, `PATH`, `QUERY`, `FILE` or `REF`, or with `key` one value of its `QUERY`.",
  ),
  try_parse_url: urlParser(true, "As `parse_url`, but null for a bad URL."),
  url_encode: {
    doc: "The text as a form's value is written in a URL.",
    takes: "text: string",
    run: (text: string) => new URLSearchParams({ "": text }).toString().slice(1),
  },
  url_decode: { doc: "The opposite of `url_encode`.", takes: "text: string", run: decodeUrl },
  try_url_decode: {
    doc: "As `url_decode`, but null for bad text.",
    takes: "text: string",
    expand: (site) => site.attempt("url_decode"),
  },
};
