import { longOfDouble, wrap } from "../../types/exact.js";
import type { Value } from "../../types/value.js";
import type { Definition, Family } from "../binding/family.js";
import { remember } from "../binding/remember.js";
import { excerpt, fail } from "../errors.js";
import { parseXml } from "./xml-tree.js";
import { asBoolean, asNodes, asNumber, asText, compileXPath, type Found } from "./xpath-compiler.js";

const searchOf = remember(compileXPath);

function finding(gives: string, doc: string, convert: (found: Found) => Value): Definition {
  return {
    doc,
    takes: "xml: string, path: string const",
    gives,
    run(xml: string, path: string) {
      if (xml === "" || path === "") return null;
      const document =
        parseXml(xml) ??
        fail("MALFORMED_RECORD_IN_PARSING.WITHOUT_SUGGESTION", `${excerpt(xml)} is not well-formed XML.`);
      return convert(searchOf(path)(document, 1, 1));
    },
  };
}

function findingNumber(gives: string, convert: (x: number) => Value): Definition {
  return finding(gives, `What an XPath finds, as a ${gives.toUpperCase()}.`, (found) => convert(asNumber(found)));
}

const intOf = (x: number): number => Math.max(-(2 ** 31), Math.min(2 ** 31 - 1, x)) | 0;

export const xpathFunctions: Family = {
  xpath: finding(
    "array<string>",
    "The texts and attributes that an XPath finds, with null for each element.",
    (found) => asNodes(found).map((node) => (node.kind === "text" || node.kind === "attribute" ? node.text : null)),
  ),
  xpath_string: finding("string", "The text of the first node that an XPath finds.", asText),
  xpath_boolean: finding("boolean", "Whether an XPath is true, or finds a node.", asBoolean),
  xpath_short: findingNumber("smallint", (x) => wrap(intOf(x), 16)),
  xpath_int: findingNumber("int", intOf),
  xpath_long: findingNumber("bigint", longOfDouble),
  xpath_float: findingNumber("float", Math.fround),
  "xpath_double xpath_number": findingNumber("double", Number),
};
