import type { Call } from "../../plan/expression.js";
import { arrayType, bigintType, type DataType, isNested, stringType, structType } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import { notSupported } from "../../types/errors.js";
import { typeSql } from "../../types/json.js";
import { someType } from "../../types/order.js";
import { binaryParser } from "../../types/text.js";
import type { MapValue, Value } from "../../types/value.js";
import type { Family, Run } from "../binding/family.js";
import { excerpt, fail, quoted } from "../errors.js";
import {
  type FormatOptions,
  fieldInferrer,
  fieldParser,
  fieldPrinter,
  isOn,
  malformedHandler,
  mergeFieldTypes,
} from "./fields.js";
import { finishJsonType, sortedStruct } from "./json-inference.js";
import { keepOptions, schemaAt } from "./options.js";
import { escapeXml, parseXml, textOf, type XmlNode } from "./xml-tree.js";

function marksOf(options: FormatOptions): { prefix: string; valueTag: string } {
  return { prefix: options.attributeprefix ?? "_", valueTag: options.valuetag ?? "_VALUE" };
}

/** An element's attributes, elements and texts, each under the name of its field. */
function membersOf(element: XmlNode, options: FormatOptions): (readonly [string, XmlNode])[] {
  const { prefix, valueTag } = marksOf(options);
  const attributes = isOn(options.excludeattribute) ? [] : element.attributes;
  const children = element.children.filter((child) => child.kind !== "text" || child.text.trim() !== "");
  return [
    ...attributes.map((node) => [prefix + node.name, node] as const),
    ...children.map((node) => [node.name || valueTag, node] as const),
  ];
}

function contentOf(node: XmlNode, options: FormatOptions): string {
  return isOn(options.ignoresurroundingspaces, true) ? textOf(node).trim() : textOf(node);
}

/** Gives undefined for a node that is not of the type. */
type Reader = (node: XmlNode) => Value | undefined;

function readerOf(type: DataType, options: FormatOptions, dialect: Dialect, onBad: () => void): Reader {
  const inner = (part: DataType): Reader =>
    readerOf(part.kind === "array" ? part.element : part, options, dialect, onBad);
  const readAll = (members: readonly (readonly [string, XmlNode])[], read: Reader): Value[] => {
    const values = members.map(([, node]) => read(node)).filter((value) => value !== undefined);
    if (values.length < members.length) onBad();
    return values;
  };
  if (type.kind === "struct") {
    const readers = type.fields.map((field) => inner(field.type));
    return (node) => {
      const members = membersOf(node, options);
      return type.fields.map((field, place) => {
        const values = readAll(
          members.filter(([name]) => name === field.name),
          readers[place],
        );
        return values.length === 0 ? null : field.type.kind === "array" ? values : values[values.length - 1];
      });
    };
  }
  if (type.kind === "map") {
    const read = inner(type.value);
    return (node) => {
      const members = [...new Map(membersOf(node, options))];
      const values = readAll(members, read);
      return values.length === members.length ? { keys: members.map(([name]) => name), values } : null;
    };
  }
  if (type.kind === "array" || type.kind === "variant")
    throw notSupported(`reading ${quoted(type)} at this place in XML`);
  const parse = type.kind === "binary" ? binaryParser(dialect) : fieldParser(type, options, dialect);
  return (node) => {
    const text = contentOf(node, options);
    if (node.children.some(({ kind }) => kind === "element"))
      return type.kind === "string" ? node.children.map(xmlOf).join("") : undefined;
    return text === options.nullvalue || (text === "" && type.kind !== "string") ? null : parse(text);
  };
}

function attributeText(name: string, text: string): string {
  return ` ${name}="${escapeXml(text).replaceAll('"', "&quot;")}"`;
}

function xmlOf(node: XmlNode): string {
  if (node.kind === "text") return node.text;
  return `<${node.name}${node.attributes.map(({ name, text }) => attributeText(name, text)).join("")}>${node.children.map(xmlOf).join("")}</${node.name}>`;
}

function fromXmlKernel({ type, options: given, dialect }: Call): Run {
  const options = given as FormatOptions;
  let isBad = false;
  const read = readerOf(type, options, dialect, () => {
    isBad = true;
  });
  const onMalformed = malformedHandler(type, options, dialect);
  return (text: string) => {
    const root = parseXml(text)?.children[0];
    isBad = !root;
    const value = (root && read(root)) ?? null;
    return isBad ? onMalformed(text, value) : value;
  };
}

function toXmlKernel({ args, options: given, dialect }: Call): Run {
  const options = given as FormatOptions;
  const { prefix, valueTag } = marksOf(options);
  const indent = options.indent ?? "    ";
  const printers = new Map<DataType, (value: Value) => string>();
  const print = (value: Value, type: DataType): string => {
    if (!printers.has(type)) printers.set(type, fieldPrinter(type, options, dialect));
    return value === null ? (options.nullvalue as string) : (printers.get(type)?.(value) as string);
  };
  const element = (name: string, value: Value, type: DataType, margin: string): string => {
    if (value === null && options.nullvalue === undefined) return "";
    if (name === valueTag) return escapeXml(print(value, type));
    if (!/^[\p{L}_:][\p{L}\p{M}\d_:.-]*$/u.test(name))
      fail("INVALID_PARAMETER_VALUE.XML_NAME", `${excerpt(name)} cannot be the name of an XML element.`);
    if (value === null || !isNested(type)) return `${margin}<${name}>${escapeXml(print(value, type))}</${name}>`;
    if (type.kind === "array")
      return (value as Value[]).map((item) => element(name, item, type.element, margin)).join("");
    const members = membersOfValue(value, type).filter(([, part]) => part !== null || options.nullvalue !== undefined);
    const isAttribute = ([key]: Member): boolean => key !== valueTag && prefix !== "" && key.startsWith(prefix);
    const start = `${margin}<${name}${members
      .filter(isAttribute)
      .map(([key, part, partType]) => attributeText(key.slice(prefix.length), print(part, partType)))
      .join("")}`;
    const body = members
      .filter((member) => !isAttribute(member))
      .map((member) => element(...member, margin + indent))
      .join("");
    return body === "" ? `${start}/>` : `${start}>${body}${body.endsWith(">") ? margin : ""}</${name}>`;
  };
  return (struct: Value) => element(options.rowtag ?? "ROW", struct, args[0].type, indent && "\n").trimStart();
}

type Member = readonly [name: string, value: Value, type: DataType];

function membersOfValue(value: Value, type: DataType): Member[] {
  if (type.kind === "map")
    return (value as MapValue).keys.map((key, place) => [String(key), (value as MapValue).values[place], type.value]);
  return type.kind === "struct"
    ? type.fields.map((field, place) => [field.name, (value as Value[])[place], field.type])
    : [];
}

function inferXml(root: XmlNode, options: FormatOptions, dialect: Dialect): DataType {
  const inferText = fieldInferrer(options, dialect);
  const fieldsOf = (type: DataType): (readonly [string, DataType])[] =>
    type.kind === "struct"
      ? type.fields.map(({ name, type }) => [name, type])
      : type.kind === "void"
        ? []
        : [[marksOf(options).valueTag, type]];
  const merge = (a: DataType, b: DataType): DataType => {
    if (a.kind === "array" || b.kind === "array")
      return arrayType(merge(a.kind === "array" ? a.element : a, b.kind === "array" ? b.element : b));
    return a.kind === "struct" || b.kind === "struct"
      ? sortedStruct([...fieldsOf(a), ...fieldsOf(b)], merge)
      : mergeFieldTypes(a, b);
  };
  const infer = (node: XmlNode): DataType => {
    const members = membersOf(node, options);
    if (node !== root && members.every(([, { kind }]) => kind === "text")) {
      const type = inferText(contentOf(node, options));
      return type.kind === "int" ? bigintType : type;
    }
    const seen = new Set<string>();
    return sortedStruct(
      members.map(([name, member]) => [
        name,
        seen.size === seen.add(name).size ? arrayType(infer(member)) : infer(member),
      ]),
      merge,
    );
  };
  return infer(root);
}

export const xmlFunctions: Family = {
  from_xml: {
    doc: "Reads an XML element as the struct that `schema` names. Attributes are fields that start with `_`, and text is `_VALUE`.",
    takes: "xml: string, schema: any lit, options?: any",
    gives(site) {
      const type = schemaAt(site, 1);
      keepOptions(site, 2);
      if (someType(type, (part) => part.kind === "map" && part.key.kind !== "string"))
        site.mismatch("INVALID_XML_MAP_KEY_TYPE", "a map's keys must be strings");
      return type.kind === "struct" || type.kind === "variant"
        ? type
        : fail("INVALID_SCHEMA.NON_STRUCT_TYPE", `The schema of from_xml must be a struct, not ${quoted(type)}.`);
    },
    make: fromXmlKernel,
  },
  to_xml: {
    doc: "A struct as an XML element, named by the option `rowTag`.",
    takes: "value: struct, options?: any",
    gives(site) {
      keepOptions(site, 1);
      if (
        someType(
          site.types[0],
          (part) => part.kind === "variant" || (part.kind === "array" && part.element.kind === "array"),
        )
      )
        throw notSupported("variants and arrays of arrays in to_xml");
      return stringType;
    },
    make: toXmlKernel,
  },
  schema_of_xml: {
    doc: "The type of a sample XML element, as `from_xml` takes it.",
    takes: "xml: string const, options?: any",
    isExact: true,
    gives(site) {
      keepOptions(site, 1);
      site.present(0);
      return stringType;
    },
    make:
      ({ options, dialect }) =>
      (text: string) => {
        const root =
          parseXml(text)?.children[0] ??
          fail("MALFORMED_RECORD_IN_PARSING.WITHOUT_SUGGESTION", `${excerpt(text)} is not well-formed XML.`);
        return typeSql(finishJsonType(inferXml(root, options as FormatOptions, dialect)) ?? structType([]));
      },
  },
};
