import { subjectLine } from "../threading.ts";

/** What mail programs and gateways put before a subject. */
const prefixes =
  /^(?:(?:re|aw|sv|vs|antw|odp|res|rif|r|ответ|отв|回复|回覆|答复|返信|회신|답장)(?:\[\d\d?\])? ?[:：] ?|\[(?:ext|extern|external|externe|externo|external email|external sender)\]:? ?){1,20}/i;

export function bareSubject(subject: string): string {
  return subjectLine(subject).replace(prefixes, "");
}

/**
 * Returns what the writer added to our subject. If the subject was replaced, all of it is returned only if it has a
 * number that ours did not. Some mail programs and ticket systems replace subjects, so that alone means nothing.
 */
export function addedToSubject(subject: string, ours: string): string | undefined {
  const [theirs, sent] = [bareSubject(subject), bareSubject(ours)];
  // A long subject is truncated, so it loses more of its end with each prefix that is added.
  if (theirs.length > 150 && sent.startsWith(theirs)) return undefined;
  if (theirs.includes(sent)) {
    const words = theirs.replace(sent, " ").split(" ");
    return words.filter((word) => word !== "" && bareSubject(word) !== "").join(" ") || undefined;
  }
  const numbersIn = (text: string): string[] => text.match(/(?<![%\w])\d+(?!\w)/g) ?? [];
  return numbersIn(theirs).some((number) => !numbersIn(sent).includes(number)) ? theirs : undefined;
}
