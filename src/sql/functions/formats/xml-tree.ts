// A small reader of XML. It expands no entity but the five of XML itself, so a text can name no file and cannot grow.

export interface XmlNode {
  readonly kind: "document" | "element" | "attribute" | "text";
  readonly name: string;
  /** Of an attribute or a text. */
  text: string;
  readonly attributes: XmlNode[];
  readonly children: XmlNode[];
  readonly parent?: XmlNode;
  /** The place in the document. */
  readonly order: number;
}

const deepest = 1000;
const entities: Readonly<Record<string, string>> = { lt: "<", gt: ">", amp: "&", quot: '"', apos: "'" };
const name = String.raw`[\p{L}_:][\p{L}\p{M}\d_:.-]*`;
const attribute = String.raw`\s+(${name})\s*=\s*(?:"([^"<]*)"|'([^'<]*)')`;
const attributeForm = new RegExp(attribute, "gu");
const tokenForm = new RegExp(
  String.raw`(?<text>[^<]+)|<!\[CDATA\[(?<raw>.*?)\]\]>|<!--.*?-->|<\?.*?\?>|<!DOCTYPE[^>[]*>|</(?<end>${name})\s*>|<(?<start>${name})(?<attributes>(?:${attribute})*)\s*(?<empty>/)?>|(?<stray>.)`,
  "gsu",
);
const badEntity = /&(?!(?:lt|gt|amp|quot|apos|#\d{1,6}|#x[\da-fA-F]{1,5});)/;

function expanded(text: string): string {
  return text.replace(/&(#?)(\w+);/g, (_, hash, body) =>
    hash ? String.fromCodePoint(Number(body[0] === "x" ? `0${body}` : body)) : entities[body],
  );
}

/** Gives the document, or undefined if the text is not well formed. */
export function parseXml(xml: string): XmlNode | undefined {
  let order = 0;
  const node = (kind: XmlNode["kind"], name: string, text: string, parent?: XmlNode): XmlNode => ({
    kind,
    name,
    text,
    attributes: [],
    children: [],
    parent,
    order: order++,
  });
  const open = [node("document", "", "")];
  for (const { groups } of xml.replace(/\r\n?/g, "\n").matchAll(tokenForm)) {
    const { text, raw, end, start, attributes, empty, stray } = groups as Record<string, string | undefined>;
    const parent = open[open.length - 1];
    if (stray || badEntity.test(text ?? attributes ?? "") || open.length > deepest || (end && open.pop()?.name !== end))
      return undefined;
    const content = raw ?? (text && expanded(text));
    const last = parent.children.at(-1);
    if (content && parent.kind === "document") {
      if (content.trim() !== "") return undefined;
    } else if (content && last?.kind === "text") last.text += content;
    else if (content) parent.children.push(node("text", "", content, parent));
    if (!start) continue;
    const element = node("element", start, "", parent);
    for (const [, key, double, single] of (attributes ?? "").matchAll(attributeForm))
      element.attributes.push(node("attribute", key, expanded(double ?? single), element));
    parent.children.push(element);
    if (!empty) open.push(element);
  }
  return open.length === 1 && open[0].children.length === 1 ? open[0] : undefined;
}

/** All the text inside a node. */
export function textOf(node: XmlNode): string {
  return node.text + node.children.map(textOf).join("");
}

export function escapeXml(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}
