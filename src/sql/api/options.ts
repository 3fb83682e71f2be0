import { SpindleError } from "../../core/internal.js";

/** Spark's options for a format, such as `{ header: true }`. Their names ignore case. */
export type FormatOptions = Readonly<Record<string, string | number | bigint | boolean>>;

/** What a reader and a writer both gather before they start. */
export class OptionBuilder {
  /** @internal */
  protected formatName: string | undefined;
  private readonly given = new Map<string, [name: string, value: string]>();

  /** Names the format: `parquet`, `orc`, `csv`, `json`, `text`, `avro`, `jdbc` or `cassandra`. */
  format(name: string): this {
    this.formatName = name;
    return this;
  }

  /** Sets one option of the format. One that it does not have is an error. */
  option(name: string, value: string | number | bigint | boolean): this {
    if (value === undefined || value === null) throw new SpindleError(`The option ${name} is ${value}.`);
    this.given.set(name.toLowerCase(), [name, String(value)]);
    return this;
  }

  /** Sets several options. */
  options(options: FormatOptions = {}): this {
    for (const [name, value] of Object.entries(options)) if (value !== undefined) this.option(name, value);
    return this;
  }

  /** @internal */
  protected get pathOption(): string | undefined {
    return this.given.get("path")?.[1];
  }

  /** @internal */
  protected get otherOptions(): Record<string, string> {
    return Object.fromEntries([...this.given].flatMap(([key, entry]) => (key === "path" ? [] : [entry])));
  }
}
