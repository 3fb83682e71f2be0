// Values of well-known packages hold functions and caches beside their state. They are recognized by their methods,
// since no package is imported here. Object files hold what `encode` gives, so its form never changes.

// biome-ignore lint/suspicious/noExplicitAny: the objects of packages whose types are not installed
type Foreign = any;

interface PackageRules {
  readonly codec?: { encode(value: Foreign, type: Foreign): unknown; decode(data: Foreign, type: Foreign): object };
  key?(value: Foreign): unknown;
  compare?(a: Foreign, b: Foreign): number;
}

const clones = new WeakMap<object, Map<string, Foreign>>();

/** A decimal number is a sign, an exponent and digits. One made by a clone of the class takes its settings along. */
function decimalRules(digits: string, settings: string[], clone: (type: Foreign) => Foreign): PackageRules {
  const cloneWith = (type: Foreign, values: unknown[]): Foreign => {
    const known = clones.get(type) ?? new Map<string, Foreign>();
    clones.set(type, known);
    const key = String(values);
    if (!known.has(key)) {
      known.set(key, Object.assign(clone(type), Object.fromEntries(settings.map((name, at) => [name, values[at]]))));
    }
    return known.get(key);
  };
  return {
    codec: {
      encode(value, type) {
        const parts = [value.s, value.e, value[digits]];
        return value.constructor === type ? parts : [...parts, settings.map((name) => value.constructor[name])];
      },
      decode([s, e, all, values], type) {
        const value = new (values ? cloneWith(type, values) : type)("0");
        value.s = s;
        value.e = e;
        value[digits] = all;
        return value;
      },
    },
    key: (value) => value.toExponential().replace(/^-(?=0e)/, ""),
    compare: (a, b) => orLast(a.cmp(b), a, b),
  };
}

/** `NaN` goes last, as among numbers. */
function orLast(order: number | null, a: Foreign, b: Foreign): number {
  return order === null || Number.isNaN(order) ? Number(a.isNaN()) - Number(b.isNaN()) : order;
}

const byInstant = (value: Foreign): number => value.valueOf();

const luxonDateTime: PackageRules = {
  codec: {
    encode: (value) =>
      value.isValid
        ? [
            value.toMillis(),
            value.zone.type === "system" ? "system" : value.zone.name,
            value.locale,
            value.numberingSystem,
            value.outputCalendar,
          ]
        : [null, value.invalidReason, value.invalidExplanation],
    decode: ([time, zone, locale, numberingSystem, outputCalendar], type) =>
      time === null
        ? type.invalid(zone, locale)
        : type.fromMillis(time, { zone, locale, numberingSystem, outputCalendar }),
  },
  key: byInstant,
};

const luxonDuration: PackageRules = {
  codec: {
    encode: (value) =>
      value.isValid
        ? [value.toObject(), value.locale, value.numberingSystem, value.conversionAccuracy]
        : [null, value.invalidReason, value.invalidExplanation],
    decode: ([units, locale, numberingSystem, conversionAccuracy], type) =>
      units === null
        ? type.invalid(locale, numberingSystem)
        : type.fromObject(units, { locale, numberingSystem, conversionAccuracy }),
  },
  key: (value) => value.toObject(),
  compare: (a, b) => Math.sign(a.toMillis() - b.toMillis()),
};

const moment: PackageRules = {
  codec: {
    encode: (value) => [value.valueOf(), value.locale(), value.tz?.() ?? (value.isLocal() ? null : value.utcOffset())],
    decode([time, locale, zone], make) {
      const value = make(time).locale(locale);
      if (Number.isNaN(time)) return value;
      if (typeof zone === "string") return value.tz(zone);
      // A small number would be taken for hours.
      return zone === null ? value.local() : value.utcOffset(Math.abs(zone) < 16 ? zone / 60 : zone);
    },
  },
  key: byInstant,
};

const momentDuration: PackageRules = {
  codec: {
    encode: (value) => [value._milliseconds, value._days, value._months, value.locale()],
    decode: ([millisecond, day, month, locale], Duration) => new Duration({ millisecond, day, month }).locale(locale),
  },
  key: (value) => value.asMilliseconds(),
};

const decimalSettings = ["precision", "rounding", "modulo", "toExpNeg", "toExpPos", "minE", "maxE", "crypto"];

/** Each with methods that only its own prototype has. */
const known: [methods: string[], rules: PackageRules][] = [
  [
    ["toSignificantDigits", "naturalLogarithm", "toNearest"],
    decimalRules("d", decimalSettings, (type) => type.clone()),
  ],
  [["prec", "cmp", "times", "toExponential"], decimalRules("c", ["DP", "RM", "NE", "PE", "strict"], (type) => type())],
  [["shiftedBy", "comparedTo", "multipliedBy"], { compare: (a, b) => orLast(a.comparedTo(b), a, b) }],
  [["toISOWeekDate", "setZone", "toMillis"], luxonDateTime],
  [["shiftTo", "mapUnits", "toMillis"], luxonDuration],
  [["creationData", "utcOffset", "isDST"], moment],
  [["humanize", "asMilliseconds", "_bubble"], momentDuration],
  [["$utils", "$locale", "startOf"], { key: byInstant }],
];

export function packageCodecFor(prototype: object): PackageRules | undefined {
  return known.find(([methods]) => methods.every((name) => Object.hasOwn(prototype, name)))?.[1];
}
