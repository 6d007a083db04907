import { readFileSync } from "node:fs";
import { join } from "node:path";
import { repo } from "../support/processes.ts";

export const invoicePath = join(repo, "examples/invoice/invoice.pdf");
export const pdfBytes = readFileSync(invoicePath);
export const pdf = (name = "invoice.pdf") => new File([pdfBytes], name, { type: "application/pdf" });

const dot =
  "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==";
export const png = (name = "dot.png") => new File([Buffer.from(dot, "base64")], name, { type: "image/png" });

/** A final answer that names the files in the history. */
export const fileNames = ({ messages }) =>
  messages.flatMap(({ files = [] }) => files.map(({ name }) => name)).join();

export async function statusOfFile(fleet, { id }, key = undefined) {
  return (await fleet.api("GET", `/v1/files/${id}`, undefined, { key })).status;
}
