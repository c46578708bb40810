import { cpus } from "node:os";
import { MiB } from "./measure.ts";

/** Three significant digits, with thousands marked. */
export function figure(value: number): string {
  return value.toLocaleString("en-US", { maximumSignificantDigits: 3 });
}

export function whole(value: number): string {
  return Math.round(value).toLocaleString("en-US");
}

export function mebibytes(bytes: number): string {
  return `${figure(bytes / MiB)} MiB`;
}

export function tableRow(cells: readonly string[]): string {
  return `| ${cells.join(" | ")} |`;
}

export function table(head: readonly string[], rows: readonly string[][] = []): string {
  return [head, head.map(() => "---"), ...rows].map(tableRow).join("\n");
}

export function machine(): string {
  const processor = `${navigator.hardwareConcurrency} cores of ${cpus()[0]?.model.trim()}`;
  return `Deno ${Deno.version.deno}, ${Deno.build.os}, ${processor}`;
}
