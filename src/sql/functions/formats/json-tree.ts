import { doubleText } from "../../types/numbers.js";
import { compareStrings } from "../../types/order.js";
import { type FormatOptions, isOn } from "./fields.js";

// `JSON.parse` rounds long numbers, reorders keys and refuses what Spark accepts, such as single quotes.

export class JsonNumber {
  constructor(readonly text: string) {}

  get isWhole(): boolean {
    return /^-?\d+$/.test(this.text);
  }

  get value(): number {
    return Number(this.text.replace("INF", "Infinity"));
  }
}

/** Keeps the order of its keys, and those that repeat. */
export class JsonObject {
  readonly keys: string[] = [];
  readonly values: Json[] = [];
}

export type Json = null | boolean | string | JsonNumber | JsonObject | Json[];

const deepest = 1000;
const malformed = Symbol("malformed");
const strictNumber = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?(?![\w.])/y;
const paddedNumber = /-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?(?![\w.])/y;
const escapes: Readonly<Record<string, string>> = {
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  '"': '"',
  "'": "'",
  "\\": "\\",
  "/": "/",
};

const writtenTexts = new WeakMap<object, string>();

/** As `bareText`, but as the value was written. It must have been parsed with the option `keepswrittentext`. */
export function writtenText(json: Json): string {
  if (json instanceof JsonNumber) return json.text;
  return (typeof json === "object" && json !== null && writtenTexts.get(json)) || bareText(json);
}

class Reader {
  at = 0;

  constructor(
    private readonly text: string,
    private readonly options: FormatOptions,
  ) {}

  private take(form: RegExp): string | undefined {
    form.lastIndex = this.at;
    if (!form.test(this.text)) return undefined;
    const start = this.at;
    this.at = form.lastIndex;
    return this.text.slice(start, this.at);
  }

  /** The next character that is not blank. */
  peek(): string | undefined {
    for (; ; this.at++) {
      const char = this.text[this.at];
      if (char === "/" && isOn(this.options.allowcomments) && this.take(/\/\/.*|\/\*[\s\S]*?\*\//y)) this.at--;
      else if (char !== " " && char !== "\n" && char !== "\t" && char !== "\r") return char;
    }
  }

  private skip(char: string): boolean {
    if (this.peek() !== char) return false;
    this.at++;
    return true;
  }

  private escaped(): string {
    const char = this.text[this.at++];
    const hex = char === "u" ? this.take(/[\da-f]{4}/iy) : undefined;
    if (hex) return String.fromCharCode(Number.parseInt(hex, 16));
    if (char in escapes || isOn(this.options.allowbackslashescapinganycharacter)) return escapes[char] ?? char;
    throw malformed;
  }

  private string(): string | undefined {
    const quote = this.peek();
    if (quote !== '"' && !(quote === "'" && isOn(this.options.allowsinglequotes, true))) return undefined;
    const end = quote.charCodeAt(0);
    let result = "";
    for (let start = ++this.at; this.at < this.text.length; ) {
      const code = this.text.charCodeAt(this.at++);
      if (code === end) return result + this.text.slice(start, this.at - 1);
      if (code < 32 && !isOn(this.options.allowunquotedcontrolchars)) break;
      if (code !== 92) continue;
      result += this.text.slice(start, this.at - 1) + this.escaped();
      start = this.at;
    }
    throw malformed;
  }

  private items(close: string, item: () => void): void {
    if (this.skip(close)) return;
    do item();
    while (this.skip(","));
    if (!this.skip(close)) throw malformed;
  }

  value(depth: number): Json {
    if (!this.options.keepswrittentext) return this.bareValue(depth);
    this.peek();
    const start = this.at;
    const json = this.bareValue(depth);
    if (Array.isArray(json) || json instanceof JsonObject) writtenTexts.set(json, this.text.slice(start, this.at));
    return json;
  }

  private bareValue(depth: number): Json {
    if (depth > deepest) throw malformed;
    if (this.skip("[")) {
      const array: Json[] = [];
      this.items("]", () => array.push(this.value(depth + 1)));
      return array;
    }
    if (this.skip("{")) {
      const object = new JsonObject();
      this.items("}", () => {
        const key =
          this.string() ?? (isOn(this.options.allowunquotedfieldnames) ? this.take(/[\p{L}\d_$@#*+-]+/uy) : undefined);
        if (key === undefined || !this.skip(":")) throw malformed;
        object.keys.push(key);
        object.values.push(this.value(depth + 1));
      });
      return object;
    }
    const string = this.string();
    if (string !== undefined) return string;
    const number = this.take(isOn(this.options.allownumericleadingzeros) ? paddedNumber : strictNumber);
    if (number) return new JsonNumber(number);
    const word = this.take(/(?:true|false|null|NaN|[+-]?Infinity|[+-]INF)\b/y);
    if (word === "true" || word === "false" || word === "null") return word === "null" ? null : word === "true";
    if (word && isOn(this.options.allownonnumericnumbers, true)) return new JsonNumber(word);
    throw malformed;
  }
}

/** The first value in the text, or undefined if there is none. Like Spark, it ignores what follows unless `isWhole`. */
export function parseJson(text: string, options: FormatOptions = {}, isWhole = false): Json | undefined {
  const reader = new Reader(text, options);
  try {
    const json = reader.value(0);
    return isWhole && reader.peek() !== undefined ? undefined : json;
  } catch (error) {
    if (error === malformed) return undefined;
    throw error;
  }
}

export function jsonString(text: string): string {
  const json = JSON.stringify(text);
  return json.includes("\\u")
    ? json.replace(/\\(?:u(\w{4})|.)/g, (whole, hex) => (hex ? `\\u${hex.toUpperCase()}` : whole))
    : json;
}

export function jsonDouble(x: number, print = doubleText): string {
  return Number.isFinite(x) ? print(x) : `"${x}"`;
}

/** With no blanks, and fractions as Java prints doubles. */
export function jsonText(json: Json): string {
  if (typeof json === "string") return jsonString(json);
  if (json instanceof JsonNumber) return json.isWhole ? String(BigInt(json.text)) : jsonDouble(json.value);
  if (json instanceof JsonObject)
    return `{${json.keys.map((key, place) => `${jsonString(key)}:${jsonText(json.values[place])}`).join(",")}}`;
  return Array.isArray(json) ? `[${json.map(jsonText).join(",")}]` : String(json);
}

/** Lays JSON out again, with sorted keys, or over several lines if there is a `margin`. Numbers keep their digits. */
export function restyled(json: Json, sortsKeys: boolean, margin?: string): string {
  if (json instanceof JsonNumber) return json.text;
  const space = margin === undefined ? "" : " ";
  const list = (open: string, items: string[], close: string, inner = space, outer = space): string =>
    open + (items.length === 0 ? space : inner + items.join(`,${inner}`) + outer) + close;
  if (Array.isArray(json))
    return list(
      "[",
      json.map((item) => restyled(item, sortsKeys, margin)),
      "]",
    );
  if (!(json instanceof JsonObject)) return jsonText(json);
  const deeper = margin && `${margin}  `;
  const places = [...json.keys.keys()].sort((a, b) => (sortsKeys ? compareStrings(json.keys[a], json.keys[b]) : 0));
  return list(
    "{",
    places.map((at) => `${jsonString(json.keys[at])}${space}:${space}${restyled(json.values[at], sortsKeys, deeper)}`),
    "}",
    deeper,
    margin,
  );
}

/** A string without its quotes, and anything else as JSON. */
export function bareText(json: Json): string {
  return typeof json === "string" ? json : jsonText(json);
}
