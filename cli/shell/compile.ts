import { pathToFileURL } from "node:url";
import { type AnyNode, type ImportDeclaration, parse, type VariableDeclaration } from "acorn";
import { type Message, transform } from "esbuild";
import { boundNames } from "../../src/base/closures/source/free-names.js";
import { revealThis } from "../../src/base/closures/source/reveal-this.js";
import { SpindleError } from "../../src/base/util/errors.js";

/** One input, as a CommonJS module that exports a function of the shell's variables and its importer. */
export interface Compiled {
  readonly text: string;
  /** The variables that it declares. */
  readonly names: readonly string[];
}

/** A syntax error. If it is only that the input ends too early, the next line may complete it. */
export class InputError extends SpindleError {
  constructor(
    message: string,
    readonly isIncomplete: boolean,
  ) {
    super(message);
  }
}

type Edit = [start: number, end: number, text: string];

async function toJavaScript(source: string, firstLine: number): Promise<string> {
  const input = `${"\n".repeat(firstLine - 1)}${source}`;
  try {
    const { code } = await transform(input, {
      loader: "ts",
      target: "node20.19",
      sourcefile: "shell",
      define: {
        "import.meta.url": JSON.stringify(pathToFileURL("shell").href),
        "import.meta.dirname": JSON.stringify(process.cwd()),
      },
      sourcemap: "inline",
      // Keeps the first line free for the wrapper.
      banner: " ",
      // An import is for later inputs, so it must stay though it looks unused.
      tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
      logLevel: "silent",
    });
    return code;
  } catch (error) {
    const [first]: Message[] = (error as { errors?: Message[] }).errors ?? [];
    if (!first?.location) throw error;
    const { line, column, lineText } = first.location;
    const isInTemplate = first.text === "Unterminated string literal" && (await closesTemplate(input));
    const isIncomplete = isInTemplate || /end of file|terminate multi-line comment/.test(first.text);
    throw new InputError(
      `SyntaxError at shell:${line}: ${first.text}\n  ${lineText}\n  ${" ".repeat(column)}^`,
      isIncomplete,
    );
  }
}

/** Tells an open template literal, which may span lines, from an open string, which may not. */
function closesTemplate(input: string): Promise<boolean> {
  return transform(`${input}\n\``, { loader: "ts", logLevel: "silent" }).then(
    () => true,
    (error) => error.errors?.[0]?.text !== "Unterminated string literal",
  );
}

/** `const a = 1, { b } = c;` becomes `;0,(a = 1, { b } = c);`. */
function assignments({ start, kind, declarations }: VariableDeclaration): Edit[] {
  const { end } = declarations[declarations.length - 1];
  const cleared = declarations.filter(({ init }) => !init).map(({ end }): Edit => [end, end, " = undefined"]);
  return [[start, start + kind.length + 1, ";0,(".padEnd(kind.length + 1)], ...cleared, [end, end, ")"]];
}

function importCall({ source, specifiers }: ImportDeclaration): string {
  const bindings = specifiers.map((specifier) => {
    if (specifier.type !== "ImportSpecifier")
      return [specifier.local.name, specifier.type === "ImportDefaultSpecifier" ? "default" : "*"];
    return [
      specifier.local.name,
      specifier.imported.type === "Identifier" ? specifier.imported.name : specifier.imported.value,
    ];
  });
  return `await $shellImport(${JSON.stringify(source.value)}, ${JSON.stringify(bindings)});`;
}

/** Turns top-level declarations into assignments to the shell's variables, without moving any line. */
function rewrite(code: string): Compiled {
  const { body } = parse(code, { ecmaVersion: "latest", sourceType: "module" });
  const names: string[] = [];
  const edits: Edit[] = [];
  let opening = "";
  const blank = (start: number, end: number): number =>
    edits.push([start, end, code.slice(start, end).replace(/./g, " ")]);
  for (const statement of body) {
    let node: AnyNode = statement;
    if (node.type === "ExportNamedDeclaration" && node.declaration) {
      blank(node.start, node.declaration.start);
      node = node.declaration;
    }
    if (node.type === "VariableDeclaration") {
      names.push(...node.declarations.flatMap(({ id }) => boundNames(id)));
      edits.push(...assignments(node));
    } else if (node.type === "ClassDeclaration" && node.id) {
      names.push(node.id.name);
      edits.push([node.start, node.start, `${node.id.name} = `], [node.end, node.end, ";"]);
    } else if (node.type === "FunctionDeclaration" && node.id) {
      opening += `$shellVariables.${node.id.name} = ${node.id.name};`;
    } else if (node.type === "ImportDeclaration") {
      opening += importCall(node);
      blank(node.start, node.end);
    } else if (node.type.startsWith("Export")) {
      blank(node.start, node.end);
    } else if (node.type === "ExpressionStatement" && statement === body.at(-1)) {
      edits.push([node.start, node.start, "return "]);
    }
  }
  let text = code;
  for (const [start, end, replacement] of edits.reverse()) text = text.slice(0, start) + replacement + text.slice(end);
  const start =
    'module.exports = function $shellInput($shellVariables, $shellImport) { with ($shellVariables) return (async function () { "use strict";';
  return { text: `${start}${opening}${text}\n})(); };`, names };
}

/** `firstLine` is the input's place in the session, which errors and job names refer to. */
export async function compile(source: string, firstLine: number): Promise<Compiled> {
  const trimmed = source.trim();
  const looksLikeObject = trimmed.startsWith("{") && trimmed.endsWith("}");
  const asObject = looksLikeObject ? await toJavaScript(`(${source})`, firstLine).catch(() => undefined) : undefined;
  return rewrite(revealThis(asObject ?? (await toJavaScript(source, firstLine))));
}
