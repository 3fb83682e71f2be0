import { javaRegex } from "../../sql/functions/strings/java-regex.js";
import { splitByRegex } from "../../sql/functions/strings/regexp.js";
import { arrayType, stringType } from "../../sql/types/data-type.js";
import { columnNames, flag, from, manyColumns, oneColumn, text, whole } from "../stages/params.js";
import { readText, readWords, type Step, step } from "../stages/steps.js";
import { Transformer } from "../stages/transformer.js";
import { englishStopWords } from "./stop-words.js";

const wordsType = arrayType(stringType);

/** Java leaves out the empty pieces at the end, unless nothing was cut. */
export function withoutEmptyEnd(pieces: string[]): string[] {
  return pieces.length === 1 ? pieces : pieces.slice(0, pieces.findLastIndex((piece) => piece !== "") + 1);
}

/** Puts text in lower case and cuts it at each white-space character. */
export class Tokenizer extends Transformer<typeof oneColumn> {
  static override readonly sparkName = "feature.Tokenizer";
  static override readonly table = oneColumn;

  /** @internal */
  steps(): Step[] {
    const input = this.required("inputCol");
    return [
      step(input, this.params.outputCol, wordsType, (value) =>
        withoutEmptyEnd(
          readText(value, input)
            .toLowerCase()
            .split(/[ \t-\r]/),
        ),
      ),
    ];
  }
}

const byPattern = {
  ...oneColumn,
  pattern: text("\\s+"),
  gaps: flag(true),
  minTokenLength: whole(1, from(0)),
  toLowercase: flag(true),
};

/** Cuts text where `pattern` matches, or with `gaps: false` takes the matches. The pattern is Java's, as in SQL. */
export class RegexTokenizer extends Transformer<typeof byPattern> {
  static override readonly sparkName = "feature.RegexTokenizer";
  static override readonly table = byPattern;

  /** @internal */
  steps(): Step[] {
    const [input, { outputCol, pattern, gaps, minTokenLength, toLowercase }] = [this.required("inputCol"), this.params];
    const matcher = javaRegex(pattern).regex;
    const tokenize = (value: unknown): string[] => {
      const given = toLowercase ? readText(value, input).toLowerCase() : readText(value, input);
      const tokens = gaps ? withoutEmptyEnd(splitByRegex(given, pattern)) : (given.match(matcher) ?? []);
      return tokens.filter((token) => token.length >= minTokenLength);
    };
    return [step(input, outputCol, wordsType, tokenize)];
  }
}

const remover = {
  ...manyColumns,
  stopWords: { ...columnNames, fallback: englishStopWords },
  caseSensitive: flag(false),
  locale: text("en"),
};

/** Drops words that say little. By default these are English ones such as "the" and "of". */
export class StopWordsRemover extends Transformer<typeof remover> {
  static override readonly sparkName = "feature.StopWordsRemover";
  static override readonly table = remover;

  /** @internal */
  steps(): Step[] {
    const { stopWords, caseSensitive, locale } = this.params;
    // Only these languages lower letters in a way of their own, which is slow to ask for.
    const language = /^(tr|az|lt)(_|$)/.exec(locale)?.[1];
    const fold = (word: string): string =>
      caseSensitive ? word : language ? word.toLocaleLowerCase(language) : word.toLowerCase();
    const dropped = new Set(stopWords.map(fold));
    return this.columnPairs().map(([input, output]) =>
      step(input, output, wordsType, (value) => readWords(value, input).filter((word) => !dropped.has(fold(word)))),
    );
  }
}

const nGram = { ...oneColumn, n: whole(2, from(1)) };

/** Gives each run of `n` words, joined by spaces. */
export class NGram extends Transformer<typeof nGram> {
  static override readonly sparkName = "feature.NGram";
  static override readonly table = nGram;

  /** @internal */
  steps(): Step[] {
    const [input, { outputCol, n }] = [this.required("inputCol"), this.params];
    const runsOf = (words: readonly string[]): string[] =>
      words.slice(n - 1).map((_, at) => words.slice(at, at + n).join(" "));
    return [step(input, outputCol, wordsType, (value) => runsOf(readWords(value, input)))];
  }
}
