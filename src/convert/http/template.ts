import { ConversionError } from "../api.js";

function escapeRegExp(text: string): string {
  return text.replace(/[.*+?^${}()|[\]\\-]/g, "\\$&");
}

export function splitTarget(target: string): [path: string, query: string | undefined] {
  const mark = target.indexOf("?");
  return mark < 0 ? [target, undefined] : [target.slice(0, mark), target.slice(mark + 1)];
}

/** A path template such as `/products/{id}`. Parameter values stay as they were encoded. */
export class Template {
  readonly names: string[] = [];
  /** The text around the parameters, as it is written in a URL. */
  readonly #literals: string[] = [];
  #pattern: RegExp | undefined;

  constructor(readonly text: string) {
    text.split(/\{([^}]*)\}/).forEach((part, index) => {
      if (index % 2 === 1) this.names.push(part);
      else
        this.#literals.push(
          Buffer.from(part)
            .toString()
            .replace(/[^\x21-\x7e]+/g, encodeURIComponent),
        );
    });
  }

  /** For sorting: segment by segment, a literal comes before a partial template and that before a whole one. */
  get rank(): string {
    return this.text
      .split("/")
      .map((segment) => (!segment.includes("{") ? 0 : /^\{[^}]*\}$/.test(segment) ? 2 : 1))
      .join("");
  }

  /** Many servers take a path with or without its last slash, so a template does too. */
  match(path: string): RegExpExecArray | null {
    this.#pattern ??= this.#compile();
    return this.#pattern.exec(path);
  }

  valuesIn(path: string): Map<string, string> {
    const match = this.match(path);
    return new Map(this.names.map((name, index) => [name, match?.[index + 1] ?? ""]));
  }

  fill(values: ReadonlyMap<string, string>): string {
    return this.names.reduce((path, name, index) => {
      const value = values.get(name);
      if (value === undefined)
        throw new ConversionError("unconvertible", `The producer's path needs a value for ${name}.`);
      return path + value + this.#literals[index + 1];
    }, this.#literals[0] ?? "");
  }

  #compile(): RegExp {
    const source = this.#literals.map((literal, index) => {
      const isLast = index === this.#literals.length - 1;
      const text = escapeRegExp(isLast ? literal.replace(/\/$/, "") : literal);
      if (index === 0) return text;
      // Between two parameters of one segment, the first stops at the separator, which keeps matching linear.
      const stop = !isLast && !literal.includes("/") ? escapeRegExp(literal.slice(0, 1)) : "";
      return `([^/${stop}]${literal === "" && !isLast ? "" : "+"})${text}`;
    });
    return new RegExp(`^${source.join("")}/?$`);
  }
}
