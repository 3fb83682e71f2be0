/** Markup that is safe to send. Only `html` makes it from data, and it escapes everything else. */
export class Html {
  constructor(readonly text: string) {}
}

export type Content = Html | string | number | false | undefined | readonly Content[];

const entities: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };

function render(content: Content): string {
  if (content instanceof Html) return content.text;
  if (content === false || content === undefined) return "";
  if (Array.isArray(content)) return content.map(render).join("");
  return String(content).replace(/[&<>"']/g, (character) => entities[character]);
}

export function html(parts: TemplateStringsArray, ...values: Content[]): Html {
  let text = parts[0];
  for (const [index, value] of values.entries()) text += render(value) + parts[index + 1];
  return new Html(text);
}
