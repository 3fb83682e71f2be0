import { bitmapFunctions } from "./aggregates/bitmaps.js";
import { choiceAggregates } from "./aggregates/choices.js";
import { estimateAggregates } from "./aggregates/estimates.js";
import { listAggregates } from "./aggregates/lists.js";
import { momentAggregates } from "./aggregates/moments.js";
import { percentileAggregates } from "./aggregates/percentiles.js";
import { sumAggregates } from "./aggregates/sums.js";
import { windowFunctions } from "./aggregates/windows.js";
import type { Family } from "./binding/family.js";
import { arrayFunctions } from "./collections/arrays.js";
import { buildingFunctions } from "./collections/building.js";
import { generatorFunctions } from "./collections/generators.js";
import { lambdaFunctions } from "./collections/lambdas.js";
import { mapFunctions } from "./collections/maps.js";
import { sequenceFunctions } from "./collections/sequence.js";
import { setFunctions } from "./collections/sets.js";
import { dateArithmeticFunctions } from "./datetime/arithmetic.js";
import { dateConversionFunctions } from "./datetime/conversions.js";
import { fieldFunctions } from "./datetime/fields.js";
import { dateMakingFunctions } from "./datetime/making.js";
import { timeFunctions } from "./datetime/times.js";
import { csvFunctions } from "./formats/csv.js";
import { jsonFunctions } from "./formats/json.js";
import { urlFunctions } from "./formats/urls.js";
import { variantFunctions } from "./formats/variant.js";
import { xmlFunctions } from "./formats/xml.js";
import { xpathFunctions } from "./formats/xpath.js";
import { cipherFunctions } from "./hashes/ciphers.js";
import { digestFunctions } from "./hashes/digests.js";
import { bitFunctions } from "./math/bits.js";
import { elementaryFunctions } from "./math/elementary.js";
import { randomFunctions } from "./math/random.js";
import { roundingFunctions } from "./math/rounding.js";
import { vectorFunctions } from "./math/vectors.js";
import { conversionFunctions } from "./misc/conversions.js";
import { sessionFunctions } from "./misc/session.js";
import { arithmeticFunctions } from "./operators/arithmetic.js";
import { comparisonFunctions } from "./operators/comparisons.js";
import { logicFunctions } from "./operators/logic.js";
import { temporalSteps } from "./operators/temporal.js";
import { quantileSketchFunctions } from "./sketches/quantiles.js";
import { setSketchFunctions } from "./sketches/sets.js";
import { encodingFunctions } from "./strings/encodings.js";
import { formattingFunctions } from "./strings/formatting.js";
import { likeFunctions } from "./strings/like.js";
import { regexpFunctions } from "./strings/regexp.js";
import { textFunctions } from "./strings/text.js";
import { wordFunctions } from "./strings/words.js";

/** Every built-in function, under its heading in the reference. */
export const families: Readonly<Record<string, readonly Family[]>> = {
  "Operators and conditions": [
    arithmeticFunctions,
    comparisonFunctions,
    logicFunctions,
    temporalSteps,
    conversionFunctions,
  ],
  Numbers: [roundingFunctions, elementaryFunctions, bitFunctions, randomFunctions, vectorFunctions],
  Strings: [textFunctions, wordFunctions, likeFunctions, regexpFunctions, encodingFunctions, formattingFunctions],
  "Dates and times": [
    fieldFunctions,
    dateArithmeticFunctions,
    dateMakingFunctions,
    dateConversionFunctions,
    timeFunctions,
  ],
  "Arrays, maps and structs": [
    buildingFunctions,
    arrayFunctions,
    setFunctions,
    sequenceFunctions,
    mapFunctions,
    lambdaFunctions,
  ],
  "JSON, CSV, XML and URLs": [
    jsonFunctions,
    csvFunctions,
    xmlFunctions,
    xpathFunctions,
    variantFunctions,
    urlFunctions,
  ],
  "Hashes and ciphers": [digestFunctions, cipherFunctions],
  Aggregates: [
    sumAggregates,
    choiceAggregates,
    momentAggregates,
    listAggregates,
    percentileAggregates,
    estimateAggregates,
    bitmapFunctions,
  ],
  Sketches: [setSketchFunctions, quantileSketchFunctions],
  "Window functions": [windowFunctions],
  Generators: [generatorFunctions],
  "Other functions": [sessionFunctions],
};
