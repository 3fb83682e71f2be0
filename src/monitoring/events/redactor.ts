import type { SparkEvent, StageInfo } from "./events.js";

const hidden = "*********(redacted)";
const urlPassword = /(:\/\/[^\s/:@]*:)[^\s/]+@/g;
const urlParameter = /([?&;])([\w.-]{1,80})=[^\s&;"'`]+/g;
const signatureNames = /^(delegation|pwd|key|sig|.*signature)$/i;
const stringLiteral = /(["'`])(?:\\.|(?!\1)[^\\])+\1/g;
/** Shorter values, such as "true" or "30s", would blank out ordinary words. */
const shortestSecret = 6;

function mapValues(
  record: Readonly<Record<string, string>>,
  change: (value: string, name: string) => string,
): Record<string, string> {
  return Object.fromEntries(Object.entries(record).map(([name, value]) => [name, change(String(value), name)]));
}

/** Takes secrets out of events before they are shown or stored. */
export class Redactor {
  private readonly secrets: string[];

  constructor(
    private readonly pattern: RegExp,
    settings: Readonly<Record<string, string>>,
  ) {
    this.secrets = Object.entries(settings)
      .filter(([name, value]) => pattern.test(name) && value.length >= shortestSecret)
      .map(([, value]) => value);
  }

  redact(event: SparkEvent): SparkEvent {
    const { pattern } = this;
    switch (event.type) {
      case "applicationStart":
        return { ...event, appName: this.text(event.appName), settings: this.settings(event.settings) };
      case "executorAdded":
        return { ...event, logUrls: mapValues(event.logUrls, (url) => this.text(url)) };
      case "executorRemoved":
        return { ...event, reason: this.text(event.reason) };
      case "jobStart": {
        const properties = mapValues(event.properties, (value, name) =>
          pattern.test(name) ? hidden : this.text(value),
        );
        return {
          ...event,
          name: this.text(event.name),
          properties,
          stages: event.stages.map((stage) => this.stage(stage)),
        };
      }
      case "jobEnd":
      case "taskEnd":
        return event.error ? { ...event, error: this.text(event.error) } : event;
      case "stageSubmitted":
        return { ...event, stage: this.stage(event.stage) };
      case "stageCompleted":
        return {
          ...event,
          stage: this.stage(event.stage),
          failureReason: event.failureReason && this.text(event.failureReason),
          accumulators: event.accumulators.map((each) => ({ ...each, value: this.text(each.value) })),
        };
      case "streamEnd":
        return { ...event, error: event.error && this.text(event.error) };
      case "queryStart":
        return { ...event, name: this.text(event.name), text: event.text && this.sourceLine(event.text) };
      case "queryEnd":
        return {
          ...event,
          error: event.error && this.sourceLine(event.error),
          operators: event.operators.map((operator) => ({ ...operator, detail: this.sourceLine(operator.detail) })),
        };
      default:
        return event;
    }
  }

  settings(entries: Readonly<Record<string, string>>): Record<string, string> {
    return mapValues(entries, (value, name) =>
      this.pattern.test(name) || this.pattern.test(value) ? hidden : this.text(value),
    );
  }

  /** Hides credentials in URLs, and the values of secret settings wherever they turn up. */
  text(text: string): string {
    const known = this.secrets.reduce((rest, secret) => rest.replaceAll(secret, hidden), text);
    return known
      .replace(urlPassword, `$1${hidden}@`)
      .replace(urlParameter, (whole, separator, name) =>
        this.pattern.test(name) || signatureNames.test(name) ? `${separator}${name}=${hidden}` : whole,
      );
  }

  private stage(stage: StageInfo): StageInfo {
    const rdds = stage.rdds.map((rdd) => ({
      ...rdd,
      name: this.text(rdd.name),
      sourceLine: rdd.sourceLine && this.sourceLine(rdd.sourceLine),
    }));
    return { ...stage, name: this.text(stage.name), rdds };
  }

  /** A line that speaks of a secret keeps its code and loses its strings. */
  private sourceLine(line: string): string {
    return this.text(this.pattern.test(line) ? line.replace(stringLiteral, "$1***$1") : line);
  }
}
