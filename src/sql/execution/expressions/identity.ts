import { argsOf, type Expr } from "../../plan/expression.js";
import { typeName } from "../../types/data-type.js";

function plainText(value: unknown): string {
  return JSON.stringify(value, (_, part) => (typeof part === "bigint" ? `${part}n` : part)) ?? "";
}

/** Gives expressions the same number if they are sure to have the same values. */
export class ExprNumbers {
  private readonly byText = new Map<string, number>();
  private readonly byObject = new Map<Expr, number>();

  of(expr: Expr): number {
    let number = this.byObject.get(expr);
    if (number === undefined) {
      const args = argsOf(expr).map((arg) => this.of(arg));
      const text = `${expr.kind} ${typeName(expr.type)} ${args} ${this.detailOf(expr)}`;
      number = this.byText.get(text) ?? this.byText.size;
      this.byText.set(text, number);
      this.byObject.set(expr, number);
    }
    return number;
  }

  private detailOf(expr: Expr): string | number {
    const unique = `#${this.byText.size}`;
    switch (expr.kind) {
      case "column":
        return expr.id;
      case "literal": {
        const { value } = expr;
        return value !== null && typeof value === "object"
          ? unique
          : `${typeof value} ${Object.is(value, -0)} ${value}`;
      }
      case "call":
        if (expr.volatile) return unique;
        return `${expr.name} ${expr.dialect.ansi} ${expr.dialect.timeZone} ${plainText(expr.options)}`;
      case "cast":
        return `${expr.mode} ${expr.dialect.timeZone}`;
      case "field":
        return expr.ordinal;
      case "udf":
      case "lambda":
      case "subquery":
        return unique;
      default:
        return "";
    }
  }
}
