import { choiceAggregates } from "./aggregates/choices.js";
import { momentAggregates } from "./aggregates/moments.js";
import { sumAggregates } from "./aggregates/sums.js";
import { windowFunctions } from "./aggregates/windows.js";
import type { Family } from "./binding/family.js";
import { buildingFunctions } from "./collections/building.js";
import { generatorFunctions } from "./collections/generators.js";
import { dateArithmeticFunctions } from "./datetime/arithmetic.js";
import { dateConversionFunctions } from "./datetime/conversions.js";
import { fieldFunctions } from "./datetime/fields.js";
import { dateMakingFunctions } from "./datetime/making.js";
import { timeFunctions } from "./datetime/times.js";
import { csvFunctions } from "./formats/csv.js";
import { jsonFunctions } from "./formats/json.js";
import { variantFunctions } from "./formats/variant.js";
import { roundingFunctions } from "./math/rounding.js";
import { arithmeticFunctions } from "./operators/arithmetic.js";
import { comparisonFunctions } from "./operators/comparisons.js";
import { logicFunctions } from "./operators/logic.js";
import { temporalSteps } from "./operators/temporal.js";
import { likeFunctions } from "./strings/like.js";
import { regexpFunctions } from "./strings/regexp.js";
import { textFunctions } from "./strings/text.js";

/** Every built-in function, under its heading in the reference. */
export const families: Readonly<Record<string, readonly Family[]>> = {
  "Operators and conditions": [arithmeticFunctions, comparisonFunctions, logicFunctions, temporalSteps],
  Numbers: [roundingFunctions],
  Strings: [textFunctions, likeFunctions, regexpFunctions],
  "Dates and times": [
    fieldFunctions,
    dateArithmeticFunctions,
    dateMakingFunctions,
    dateConversionFunctions,
    timeFunctions,
  ],
  "Arrays, maps and structs": [buildingFunctions],
  "JSON, CSV, XML and URLs": [jsonFunctions, csvFunctions, variantFunctions],
  Aggregates: [sumAggregates, choiceAggregates, momentAggregates],
  "Window functions": [windowFunctions],
  Generators: [generatorFunctions],
};
