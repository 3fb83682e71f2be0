/** The session's settings as a query saw them when it was analysed. Plain data. */
export interface Dialect {
  readonly ansi: boolean;
  readonly caseSensitive: boolean;
  readonly timeZone: string;
  /** When the query began, in microseconds since 1970. */
  readonly now: number;
  /** The `spark.sql.*` and `spindle.sql.*` settings that the user has set. */
  readonly settings: Readonly<Record<string, string>>;
}
