import { cut, isJsonObject, type Json, limits, messageOf } from "@holdpoint/core";

const defaultResultLength = 50_000;

/** Returns what is stored in place of a file, or an error that says why it is left out. */
type TakeFile = (file: Blob) => Json | Error;
const noFiles: TakeFile = () => new Error("a file");

/**
 * Turns whatever a tool returned into JSON of bounded size, for a model to read. It never throws, because the call has
 * already taken effect.
 */
export function toJson(
  value: unknown,
  maxLength: number = defaultResultLength,
  takeFile: TakeFile = noFiles,
): Json {
  if (typeof value === "string") return cut(value, maxLength);
  try {
    const text =
      JSON.stringify(
        value,
        storable((why) => `[${why}]`, takeFile),
      ) ?? "null";
    return text.length > maxLength ? cut(text, maxLength) : JSON.parse(text);
  } catch (error) {
    return `The call succeeded, but its result cannot be shown: ${cut(messageOf(error), limits.errorLength)}`;
  }
}

/** Turns a value into JSON for code to read. It throws rather than leave anything out. */
export function toWholeJson(value: unknown, maxLength: number): Json {
  return toBoundedJson(maxLength, value, (why) => {
    throw new Error(`a part of it is ${why}`);
  });
}

/** An object with this key is the placeholder for a tool's result, or a part of it, that could not be stored. */
const lostKey = "holdpoint:lost";

/** Turns what a tool returned into JSON for a workflow. It never throws, and marks whatever it has to leave out. */
export function toMarkedJson(value: unknown, takeFile: TakeFile = noFiles): Json {
  try {
    return toBoundedJson(
      limits.resultLength,
      value,
      (why) => ({ [lostKey]: `a part of it is ${why}` }),
      takeFile,
    );
  } catch (error) {
    return { [lostKey]: cut(messageOf(error), limits.errorLength) };
  }
}

/** Copies the result of `toMarkedJson`. Reading a part that was left out throws the error that `lost` returns. */
export function fromMarkedJson(stored: Json, lost: (why: string) => Error): Json {
  if (typeof stored !== "object" || stored === null) return stored;
  if (isLost(stored)) throw lost(String(stored[lostKey]));
  const copy = Array.isArray(stored) ? [] : {};
  for (const [key, part] of Object.entries(stored)) {
    const content = isLost(part)
      ? { get: (): Json => fromMarkedJson(part, lost) }
      : { value: fromMarkedJson(part, lost), writable: true };
    Object.defineProperty(copy, key, { ...content, enumerable: true, configurable: true });
  }
  return copy;
}

function isLost(value: Json): value is { [lostKey]: Json } {
  return isJsonObject(value) && Object.hasOwn(value, lostKey);
}

function toBoundedJson(
  maxLength: number,
  value: unknown,
  leaveOut: (why: string) => unknown,
  takeFile: TakeFile = noFiles,
): Json {
  const text = JSON.stringify(value, storable(leaveOut, takeFile)) ?? "null";
  if (text.length > maxLength)
    throw new Error(`it has ${text.length} characters as JSON, and the limit is ${maxLength}`);
  return JSON.parse(text);
}

const maxValues = 1_000_000;

function storable(
  leaveOut: (why: string) => unknown,
  takeFile: TakeFile,
): (this: unknown, key: string, value: unknown) => unknown {
  /** The objects from the root down to the current one, and what each was converted to. */
  const path: { original: object; holder: unknown }[] = [];
  let values = 0;
  return function (_key, value) {
    if (++values > maxValues) throw new Error(`it has more than ${maxValues} values`);
    if (typeof value === "bigint") return value.toString();
    if (typeof value !== "object" || value === null) return value;
    if (value instanceof Blob) {
      const file = takeFile(value);
      return file instanceof Error ? leaveOut(file.message) : file;
    }
    while (path.length > 0 && path.at(-1)?.holder !== this) path.pop();
    const isCircular = path.some(({ original }) => original === value);
    const isLeftOut = isCircular || path.length >= limits.jsonDepth;
    const holder = isLeftOut ? leaveOut(isCircular ? "circular" : "nested too deeply") : plain(value);
    path.push({ original: value, holder });
    return holder;
  };
}

function plain(value: object): object {
  if (value instanceof Map) return Object.fromEntries(value);
  if (value instanceof Set) return [...value];
  if (value instanceof Error) return { name: value.name, message: value.message };
  return value;
}
