import type { Call } from "../../plan/expression.js";
import { dayOfMicros, microsAt, microsPerDay } from "../../types/calendar.js";
import { arrayType, type DataType, isIntegral } from "../../types/data-type.js";
import { add, multiply, quotient, remainder, subtract } from "../../types/exact.js";
import type { CalendarInterval, Exact } from "../../types/value.js";
import type { Family, Run } from "../binding/family.js";
import type { Site } from "../binding/site.js";
import { fail } from "../errors.js";
import { shiftTimestamp, zoneFor } from "../operators/temporal.js";
import { isDatetime, isInterval } from "../typing/castable.js";
import { checkLength, elementOf } from "./arrays.js";

function sequenceType(site: Site): DataType {
  const step = site.types[2];
  const stepsByTime = step && (isInterval(step) || step.kind === "interval");
  const type = site.unify(stepsByTime ? [0, 1] : undefined, "SEQUENCE_WRONG_INPUT_TYPES");
  if (isIntegral(type) ? !stepsByTime : isDatetime(type) && (!step || stepsByTime)) return arrayType(type, false);
  return site.mismatch("SEQUENCE_WRONG_INPUT_TYPES", "it takes whole numbers, or dates or timestamps and an interval");
}

function stepCount(start: Exact, stop: Exact, step: Exact): number {
  if (start === stop) return 1;
  if (step === 0 || start < stop !== step > 0)
    fail("INVALID_PARAMETER_VALUE.SEQUENCE_STEP", "The step of a sequence must lead from its start towards its stop.");
  return checkLength(Number(quotient(subtract(stop, start), step)) + 1);
}

function intervalOf(step: Exact | CalendarInterval, type: DataType | undefined): CalendarInterval {
  if (typeof step === "object") return step;
  if (type?.kind === "year-month") return { months: step as number, days: 0, micros: 0 };
  return { months: 0, days: quotient(step, microsPerDay) as number, micros: remainder(step, microsPerDay) };
}

function sequenceKernel({ type, args, dialect }: Call): Run {
  const element = elementOf(type);
  if (isIntegral(element)) {
    return (start: Exact, stop: Exact, step: Exact = start <= stop ? 1 : -1) =>
      Array.from({ length: stepCount(start, stop, step) }, (_, place) => add(start, multiply(step, place)));
  }
  const zone = zoneFor(element, dialect);
  const isDate = element.kind === "date";
  return (first: Exact, last: Exact, step: Exact | CalendarInterval = first <= last ? microsPerDay : -microsPerDay) => {
    const { months, days, micros } = intervalOf(step, args[2]?.type);
    if (isDate && months === 0 && days === 0)
      fail("INVALID_PARAMETER_VALUE.SEQUENCE_STEP", "A sequence of dates needs a step of at least a day.");
    const [start, stop] = [first, last].map((end) => (isDate ? zone.toInstant(microsAt(end as number)) : end));
    const roughStep = add(multiply(months * 28 + days, microsPerDay), micros);
    const most = roughStep === 0 && start === stop ? 1 : stepCount(start, stop, roughStep) + 1;
    const items: Exact[] = [];
    for (let place = 0; place < most; place++) {
      const at = shiftTimestamp(start, months * place, days * place, multiply(micros, place), zone);
      if (roughStep > 0 ? at > stop : at < stop) break;
      items.push(isDate ? dayOfMicros(zone.toLocal(at)) : at);
    }
    return items;
  };
}

export const sequenceFunctions: Family = {
  sequence: {
    doc: "The whole numbers, dates or timestamps from `start` to `stop`. The step is 1 or a day unless given.",
    takes: "start: any, stop: any, step?: any",
    gives: sequenceType,
    nulls: "arguments",
    make: sequenceKernel,
  },
};
