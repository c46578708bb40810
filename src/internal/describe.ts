const MAX_QUOTED_LENGTH = 60;

/** Shows a rejected value in an error message, without calling any of its methods. */
export function describe(value: unknown): string {
  switch (typeof value) {
    case "string":
      return value.length > MAX_QUOTED_LENGTH
        ? `${JSON.stringify(value.slice(0, MAX_QUOTED_LENGTH))}...`
        : JSON.stringify(value);
    case "bigint":
      return `${value}n`;
    case "function":
      return "a function";
    case "object":
      if (value === null) return "null";
      if (value instanceof Promise) return "a promise";
      if (value instanceof Date) return "a Date";
      return Array.isArray(value) ? "an array" : "an object";
    default:
      return String(value);
  }
}
