import { intType, isIntegral } from "../../types/data-type.js";
import { bitsOf } from "../../types/exact.js";
import { type Exact, exact } from "../../types/value.js";
import { bitOperations } from "../aggregates/choices.js";
import type { Definition, Family } from "../binding/family.js";
import { fail } from "../errors.js";
import { promoteStrings } from "../operators/arithmetic.js";
import { infix, meetOperands } from "../operators/operands.js";

function bitwise(symbol: keyof typeof bitOperations): Definition {
  return {
    takes: "left: any, right: any",
    label: infix(),
    nulls: "arguments",
    gives(site) {
      promoteStrings(site);
      return meetOperands(site, isIntegral, intType);
    },
    run: bitOperations[symbol],
  };
}

function shift(
  doc: string,
  ofInt: (x: number, places: number) => number,
  ofLong: (x: bigint, places: bigint) => bigint,
): Definition {
  return {
    doc,
    takes: "x: int|bigint, places: int",
    nulls: "arguments",
    label: (site) => (site.name.startsWith("shift") ? site.printed() : infix()(site)),
    make: ({ type }) =>
      type.kind === "int"
        ? ofInt
        : (x: Exact, places: number) => exact(BigInt.asIntN(64, ofLong(BigInt(x), BigInt(places & 63)))),
  };
}

export function unsignedText(x: Exact, base: number): string {
  return (x < 0 ? BigInt.asUintN(64, BigInt(x)) : x).toString(base);
}

export const bitFunctions: Family = {
  "&": bitwise("&"),
  "|": bitwise("|"),
  "^": bitwise("^"),
  "~ bitwise_not": {
    doc: "Flips every bit. Written `~x`, as the other operators on bits are `&`, `|` and `^`.",
    takes: "x: integral",
    isExact: true,
    nulls: "arguments",
    label: ({ names }) => `~${names[0]}`,
    run: (x: Exact) => bitOperations["^"](x, -1),
  },
  "shiftleft <<": shift(
    "Shifts the bits left.",
    (x, places) => x << places,
    (x, places) => x << places,
  ),
  "shiftright >>": shift(
    "Shifts the bits right, keeping the sign.",
    (x, places) => x >> places,
    (x, places) => x >> places,
  ),
  "shiftrightunsigned >>>": shift(
    "Shifts the bits right, filling with zeros.",
    (x, places) => (x >>> places) | 0,
    (x, places) => BigInt.asUintN(64, x) >> places,
  ),
  bit_count: {
    doc: "The number of bits that are set, of 64.",
    takes: "x: integral|boolean",
    isExact: true,
    gives: "int",
    run: (x: Exact | boolean) => unsignedText(BigInt(x), 2).replaceAll("0", "").length,
  },
  "bit_get getbit": {
    doc: "The bit at a place, counted from 0 at the right.",
    takes: "x: integral, place: int",
    gives: "tinyint",
    make:
      ({ args: [{ type }] }) =>
      (x: Exact, place: number) => {
        if (place < 0 || place >= bitsOf[type.kind])
          fail(
            "INVALID_PARAMETER_VALUE.BIT_POSITION_RANGE",
            `The place must be from 0 to ${bitsOf[type.kind] - 1}, but is ${place}.`,
          );
        return Number((BigInt(x) >> BigInt(place)) & 1n);
      },
  },
  bin: { doc: "The number in binary.", takes: "x: bigint", gives: "string", run: (x: Exact) => unsignedText(x, 2) },
};
