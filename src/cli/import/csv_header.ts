import { quote } from "../escape.ts";
import { plural } from "../format.ts";
import { type CsvSettings, isBlank, looseName } from "./csv_layout.ts";
import { InputError, type InputRecord, missingName } from "./records.ts";

/** The columns of a CSV file, which make a record of each row. */
export class CsvHeader {
  /** Trimmed. A column without a name has "". */
  readonly #names: readonly string[];
  /** Each name as it starts a field in JSON. */
  readonly #labels: readonly string[];
  readonly #keyColumns: readonly number[];
  /** A row may stop after the last named column. */
  readonly #minWidth: number;
  readonly #usualWidth: number;
  readonly #allowsRagged: boolean;

  constructor(fields: readonly string[], usualWidth: number, settings: CsvSettings) {
    this.#names = distinctNames(fields.map((field) => field.trim()), settings.numbersRepeats);
    this.#labels = this.#names.map((name) => name && `${JSON.stringify(name)}:`);
    this.#keyColumns = settings.keyNames.map((name) => this.#columnOf(name));
    this.#minWidth = this.#names.findLastIndex((name) => name !== "") + 1;
    this.#usualWidth = usualWidth;
    this.#allowsRagged = settings.allowsRagged;
  }

  toRecord(fields: readonly string[]): InputRecord {
    if (fields.length !== this.#names.length && !this.#allowsRagged) this.#checkWidth(fields);
    const keyParts = this.#keyColumns.map((column) => fields[column] ?? "");
    if (keyParts.every(isBlank)) {
      const names = this.#keyColumns.map((column) => quote(this.#names[column])).join(" and ");
      throw new InputError(`it has no key: ${names} is empty. Fill it in, or choose another --key`);
    }
    // Joined as text, since an object would reorder names that are numbers.
    let json = "";
    for (let column = 0; column < fields.length; column++) {
      const label = this.#labels[column];
      if (!label && isBlank(fields[column])) continue;
      json += `,${label || this.#labelOfUnnamed(column)}${JSON.stringify(fields[column])}`;
    }
    return { json: `{${json.slice(1)}}`, keyParts };
  }

  #checkWidth(fields: readonly string[]): void {
    const width = this.#names.length;
    // Empty fields at the end pass only if most rows have them. In one row, they are more likely
    // the sign of a delimiter within a value, which has shifted the rest.
    const isPadded = fields.length === this.#usualWidth && fields.slice(width).every(isBlank);
    if (fields.length < width ? fields.length >= this.#minWidth : isPadded) return;
    const remedy = fields.length < width
      ? "Add --ragged to store such rows without the missing columns"
      : `Put quotes around a value that has the delimiter in it, or add --ragged to store the ` +
        `extra fields as "column_${width + 1}" and so on`;
    throw new InputError(
      `it has ${plural(fields.length, "field")}, and the header has ${width}. ${remedy}`,
    );
  }

  #labelOfUnnamed(column: number): string {
    let name = `column_${column + 1}`;
    while (this.#names.includes(name)) name += "_";
    return `"${name}":`;
  }

  #columnOf(keyName: string): number {
    if (this.#names.includes(keyName)) return this.#names.indexOf(keyName);
    const matches = this.#names.filter((name) => looseName(name) === looseName(keyName));
    if (matches.length === 1) return this.#names.indexOf(matches[0]);
    if (matches.length > 1) {
      throw new InputError(
        `--key ${quote(keyName)} could mean ${matches.map(quote).join(" or ")}. Type one exactly`,
      );
    }
    throw new InputError(
      `${missingName("column", keyName, this.#names)} If that is not the header, give ` +
        "--header-line N or --delimiter CHAR",
    );
  }
}

function distinctNames(names: readonly string[], numbersRepeats: boolean): string[] {
  const taken = new Set(names);
  const firstColumns = new Map<string, number>();
  return names.map((name, column) => {
    const first = firstColumns.get(name);
    if (name === "" || first === undefined) {
      firstColumns.set(name, column);
      return name;
    }
    let number = 2;
    while (taken.has(`${name}_${number}`)) number++;
    const numbered = `${name}_${number}`;
    taken.add(numbered);
    if (numbersRepeats) return numbered;
    throw new InputError(
      `the column name ${quote(name)} is repeated, in columns ${first + 1} and ${column + 1}. ` +
        `Add --number-columns to store the second as ${quote(numbered)}`,
    );
  });
}
