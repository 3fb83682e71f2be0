// Of the options that a spark-defaults.conf gives a JVM, only the time zone and the locale change results.

/** The site's defaults come first, so that the application's options win. */
export function javaOptionNames(process: "driver" | "executor"): string[] {
  return [`spark.${process}.defaultJavaOptions`, `spark.${process}.extraJavaOptions`];
}

function propertyIn(options: string | undefined, name: string): string | undefined {
  return [...(options ?? "").matchAll(new RegExp(`-Duser\\.${name}=["']?([^\\s"']+)`, "g"))].at(-1)?.[1];
}

/** The zone of `-Duser.timezone`, if the variable TZ can name it. */
export function javaTimeZone(options: string | undefined): string | undefined {
  const timeZone = propertyIn(options, "timezone");
  if (!timeZone || !/^[a-z]/i.test(timeZone)) return undefined;
  try {
    return new Intl.DateTimeFormat("en", { timeZone }).resolvedOptions().timeZone;
  } catch {
    return undefined;
  }
}

/** A zone can be set, but a running Node cannot change its locale. */
export function canFollowJavaOptions(options: string): boolean {
  if (propertyIn(options, "timezone") && !javaTimeZone(options)) return false;
  const [language, country] = [propertyIn(options, "language"), propertyIn(options, "country")];
  if (!language && !country) return true;
  const own = new Intl.Locale(new Intl.DateTimeFormat().resolvedOptions().locale).maximize();
  return (language ?? own.language) === own.language && (country ?? own.region) === own.region;
}
