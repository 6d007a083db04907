import { createReadStream } from "node:fs";
import { HoldpointError, isRefusal, messageOf } from "@holdpoint/core";

export const maxLineLength = 256 * 1024 * 1024;

/** Detects the encoding from the byte order mark, or else from the position of the first character's zero byte. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || first === 0 ? "utf-16be" : "utf-8";
}

/** Yields each line that is not blank, with its number. The file is streamed, so it can be of any size. */
export async function* readLines(file: string): AsyncGenerator<{ number: number; text: string }> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let number = 1;
  let text = "";
  try {
    for await (const chunk of createReadStream(file)) {
      // Invalid bytes throw, because replacing them would import damaged text.
      decoder ??= new TextDecoder(encodingOf(chunk), { fatal: true });
      const [rest, ...starts] = decoder.decode(chunk, { stream: true }).split("\n");
      text += rest;
      if (text.length > maxLineLength) throw new Error(`a line is longer than ${maxLineLength} characters`);
      for (const start of starts) {
        if (text.trim()) yield { number, text };
        number += 1;
        text = start;
      }
    }
  } catch (error) {
    if (isRefusal(error)) throw error;
    const where = decoder ? ` from line ${number} on` : "";
    throw new HoldpointError("invalid", `Cannot read ${file}${where}: ${messageOf(error)}.`);
  }
  if (text.trim()) yield { number, text };
}
