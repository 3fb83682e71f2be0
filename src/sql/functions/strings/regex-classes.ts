// The named sets of characters in Java's regular expressions, each as the inside of a JavaScript class.

export const lineEnds = String.raw`\n\r\x85\u2028\u2029`;

const punctuation = String.raw`!-\/:-@\[-\x60\{-~`;
const asciiSpace = String.raw` \t-\r`;
const unicodeWord = String.raw`\p{Alphabetic}\p{M}\p{Nd}\p{Pc}\u200c\u200d`;

const asciiSets: Readonly<Record<string, string>> = {
  d: "0-9",
  s: asciiSpace,
  w: "a-zA-Z0-9_",
  h: String.raw` \t\xa0\u1680\u180e\u2000-\u200a\u202f\u205f\u3000`,
  v: String.raw`\n-\r\x85\u2028\u2029`,
  Lower: "a-z",
  Upper: "A-Z",
  ASCII: String.raw`\x00-\x7f`,
  Alpha: "a-zA-Z",
  Digit: "0-9",
  Alnum: "a-zA-Z0-9",
  Punct: punctuation,
  Graph: "!-~",
  Print: " -~",
  Blank: String.raw` \t`,
  Cntrl: String.raw`\x00-\x1f\x7f`,
  XDigit: "0-9a-fA-F",
  Space: asciiSpace,
  javaLowerCase: String.raw`\p{Lowercase}`,
  javaUpperCase: String.raw`\p{Uppercase}`,
  javaLetter: String.raw`\p{L}`,
  javaDigit: String.raw`\p{Nd}`,
  javaLetterOrDigit: String.raw`\p{L}\p{Nd}`,
  javaWhitespace: String.raw` \t-\r\x1c-\x1f\u1680\u2000-\u2006\u2008-\u200a\u2028\u2029\u205f\u3000`,
  InBasicLatin: String.raw`\x00-\x7f`,
  InGreek: String.raw`\u0370-\u03ff`,
  InCyrillic: String.raw`\u0400-\u04ff`,
  InHebrew: String.raw`\u0590-\u05ff`,
  InArabic: String.raw`\u0600-\u06ff`,
  InHiragana: String.raw`\u3040-\u309f`,
  InKatakana: String.raw`\u30a0-\u30ff`,
  InCJKUnifiedIdeographs: String.raw`\u4e00-\u9fff`,
  InCombiningDiacriticalMarks: String.raw`\u0300-\u036f`,
};

const unicodeSets: Readonly<Record<string, string>> = {
  d: String.raw`\p{Nd}`,
  s: String.raw`\p{White_Space}`,
  w: unicodeWord,
  Lower: String.raw`\p{Lowercase}`,
  Upper: String.raw`\p{Uppercase}`,
  Alpha: String.raw`\p{Alphabetic}`,
  Digit: String.raw`\p{Nd}`,
  Alnum: String.raw`\p{Alphabetic}\p{Nd}`,
  Punct: String.raw`\p{P}`,
  Space: String.raw`\p{White_Space}`,
  WhiteSpace: String.raw`\p{White_Space}`,
};

function isProperty(name: string): boolean {
  try {
    return Boolean(new RegExp(`\\p{${name}}`, "u"));
  } catch {
    return false;
  }
}

/** By the letter of an escape such as `\d`, or the name in `\p{…}`. `isUnicode` is Java's flag `U`. */
export function namedSet(name: string, isUnicode: boolean): string | undefined {
  if (isUnicode && Object.hasOwn(unicodeSets, name)) return unicodeSets[name];
  if (Object.hasOwn(asciiSets, name)) return asciiSets[name];
  const bare = name.replace(/^(Is|(?:sc|script|gc|general_category)=)/, "");
  if (bare !== name && Object.hasOwn(unicodeSets, bare)) return unicodeSets[bare];
  if (!/^\w+$/.test(bare)) return undefined;
  const script = `Script=${bare[0].toUpperCase()}${bare.slice(1).toLowerCase()}`;
  const property = (bare === name ? [bare] : [bare, script]).find(isProperty);
  return property && `\\p{${property}}`;
}
