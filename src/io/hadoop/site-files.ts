import { existsSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { XMLParser, XMLValidator } from "fast-xml-parser";
import { messageOf, SpindleError } from "../../base/util/errors.js";

const siteFileNames = ["core-site.xml", "hdfs-site.xml", "yarn-site.xml"];

interface Element {
  readonly name: string;
  readonly attributes: Record<string, string | undefined>;
  readonly children: readonly Element[];
  readonly text: string;
}

interface Property {
  readonly name: string;
  readonly value: string;
  readonly isFinal: boolean;
}

/** The unexpanded values of the site files. As on a class path, each file comes from the first folder that has it. */
export function readSiteFiles(folders: readonly string[], names = siteFileNames): Record<string, string> {
  for (const folder of folders) {
    if (!existsSync(folder)) {
      throw new SpindleError(`HADOOP_CONF_DIR or YARN_CONF_DIR names ${folder}, which does not exist.`);
    }
  }
  const properties = new Map<string, Property>();
  for (const name of names) {
    const file = folders.map((folder) => join(folder, name)).find((each) => existsSync(each));
    for (const property of file ? propertiesOfFile(resolve(file), []) : []) {
      if (!properties.get(property.name)?.isFinal) properties.set(property.name, property);
    }
  }
  return Object.fromEntries([...properties.values()].map(({ name, value }) => [name, value]));
}

function propertiesOfFile(file: string, includers: readonly string[]): Property[] {
  if (includers.includes(file)) throw new SpindleError(`The Hadoop site file ${file} includes itself.`);
  return propertiesIn(parseFile(file), [...includers, file]);
}

function propertiesIn(elements: readonly Element[], files: readonly string[]): Property[] {
  return elements.flatMap((element) => {
    if (element.name === "configuration") return propertiesIn(element.children, files);
    if (element.name === "include") return included(element, files);
    if (element.name !== "property") return [];
    const field = (name: string): string | undefined =>
      element.children.findLast((child) => child.name === name)?.text || element.attributes[name];
    const [name, value] = [field("name")?.trim(), field("value")];
    return name && value ? [{ name, value, isFinal: field("final")?.trim() === "true" }] : [];
  });
}

function included(element: Element, files: readonly string[]): Property[] {
  const includer = files[files.length - 1];
  const href = element.attributes.href ?? "";
  const file = href.startsWith("file:") ? fileURLToPath(href) : resolve(dirname(includer), href);
  if (href && existsSync(file)) return propertiesOfFile(file, files);
  const fallback = element.children.find((child) => child.name === "fallback");
  if (fallback) return propertiesIn(fallback.children, files);
  throw new SpindleError(`The Hadoop site file ${includer} includes "${href}", which is not a file on this machine.`);
}

const parser = new XMLParser({
  preserveOrder: true,
  ignoreAttributes: false,
  attributeNamePrefix: "",
  removeNSPrefix: true,
  parseTagValue: false,
  trimValues: false,
  // This is what turns on numeric references such as &#10;.
  htmlEntities: true,
});

function parseFile(file: string): Element[] {
  try {
    const xml = readFileSync(file, "utf8").replace(/^\uFEFF/, "");
    if (xml.trim() === "") return [];
    const verdict = XMLValidator.validate(xml);
    if (verdict !== true) throw new Error(`line ${verdict.err.line}: ${verdict.err.msg}`);
    return toElements(parser.parse(xml));
  } catch (error) {
    throw new SpindleError(`Cannot read the Hadoop site file ${file}: ${messageOf(error)}`);
  }
}

type ParsedNode = Record<string, unknown>;

function toElements(nodes: ParsedNode[]): Element[] {
  return nodes.flatMap((node) => {
    const name = Object.keys(node).find((key) => key !== ":@");
    if (name === undefined || name === "#text") return [];
    const content = node[name] as ParsedNode[];
    const text = content.map((child) => child["#text"] ?? "").join("");
    return [{ name, attributes: (node[":@"] ?? {}) as Element["attributes"], children: toElements(content), text }];
  });
}
