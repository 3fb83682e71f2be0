import { commonCharacters } from "./common-characters.js";

/** For each encoding, the characters that make up most of ordinary text in it. The first good match wins. */
const candidates: readonly [name: string, isCommon: (char: string, pair: number) => boolean, share: number][] = [
  ["euc-jp", (char) => /[\u3041-\u30ff]/.test(char), 0.25],
  ["euc-kr", (char, pair) => /[\uac00-\ud7a3]/.test(char) && (pair & 0xff) > 0xa0, 0.97],
  ["gbk", (_, pair) => pair >= 0xa1a1 && pair < 0xd800 && (pair & 0xff) > 0xa0, 0.9],
  ["shift_jis", (_, pair) => pair >= 0x8140 && pair < 0x9880, 0.8],
  ["big5", (_, pair) => pair >= 0xa140 && pair < 0xc680, 0.9],
];

/** UTF-16 without a mark is often valid UTF-8, but every other byte of its ASCII is zero. */
export function unmarkedUtf16(head: Buffer): string | undefined {
  const zeros = [...head.subarray(0, 8)].map((byte) => (byte === 0 ? "0" : "x")).join("");
  return zeros === "x0x0x0x0" ? "utf-16le" : zeros === "0x0x0x0x" ? "utf-16be" : undefined;
}

/** What to do about a file that starts with `head`, given the bytes around its first invalid one. */
export function encodingAdvice(encoding: string, head: Buffer, sample: Buffer): string {
  const name = unmarkedUtf16(head) ?? byCommonCharacters(sample) ?? likelyEncoding(sample);
  if (name === "utf-8" && encoding === name)
    return "The text around it is UTF-8, so the file is probably damaged, or mixes encodings.";
  return `Its encoding is probably ${name}; if so, pass { encoding: "${name}" }.`;
}

/** The encoding in which most of the sample is its language's commonest characters. A few words are enough. */
function byCommonCharacters(sample: Buffer): string | undefined {
  let best: { name?: string; share: number } = { share: 0.45 };
  for (const [name, isCommon] of commonCharacters) {
    const chars = [...new TextDecoder(name).decode(sample, { stream: true }).replace(/[ -~\s]/g, "")];
    const score = chars.reduce((sum, char) => sum + (char === "\ufffd" ? -2 : Number(isCommon.test(char))), 0);
    if (score >= 2 && score / chars.length > best.share) best = { name, share: score / chars.length };
  }
  return best.name;
}

function likelyEncoding(sample: Buffer): string {
  const asUtf8 = sample.toString();
  const invalid = asUtf8.split("\ufffd").length - 1;
  const text = sample.toString("latin1");
  const runs = text.match(/[\x80-\xff]+/g) ?? [];
  const pairs = text.match(/[\x81-\xfe][\x40-\xfe]/g) ?? [];
  if (asUtf8.replace(/[^\x80-\ufffc]/g, "").length >= 2 * invalid) {
    // Two-byte characters are often valid UTF-8 by chance, but a stray byte leaves a run of odd length.
    const isInPairs = invalid > 1 && runs.every((run) => run.length % 2 === 0);
    return (isInPairs && twoByteEncoding(pairs)) || "utf-8";
  }
  // Western text has its accented letters one at a time, between ASCII ones.
  const highBytes = runs.join("").length;
  const inRuns = highBytes - runs.filter((run) => run.length === 1).length;
  const hasKana = pairs.length > 2 && pairs.filter((pair) => /^[\x81-\x83]/.test(pair)).length > pairs.length / 2;
  if (inRuns < highBytes / 2 && !hasKana) return "windows-1252";
  if (/[\xe0-\xff]{3}/.test(text) && !/[\x80-\xa7\xa9-\xb7\xb9-\xbf]/.test(text)) return "windows-1251";
  return twoByteEncoding(pairs) ?? "windows-1252";
}

function twoByteEncoding(pairs: readonly string[]): string | undefined {
  for (const [name, isCommon, share] of candidates) {
    // A few Chinese characters can all fall among the codes of Hangul.
    if (name === "euc-kr" && pairs.length < 8) continue;
    const decoder = new TextDecoder(name);
    const common = pairs.filter((pair) => {
      const bytes = Buffer.from(pair, "latin1");
      return isCommon(decoder.decode(bytes), bytes.readUInt16BE());
    });
    if (common.length > 0 && common.length >= pairs.length * share) return name;
  }
  return undefined;
}
