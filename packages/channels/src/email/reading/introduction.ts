import { anyWord } from "../../phrases.ts";
import { hasYear, isOnlyDate } from "./dates.ts";
import { isMailbox, type Party, withoutParty } from "./names.ts";
import { bareSubject } from "./subject.ts";

// Recognises the lines with which a mail program introduces a quote. Every word in them has to be accounted for,
// because a condition that the writer typed can look like any of these lines.

/** Who wrote to whom, and under which subjects. */
export interface Envelope {
  us: Party;
  them: Party;
  subjects: string[];
}

const limits = { lineLength: 300, wrappedLines: 3 };

const wrote = anyWord(
  "wrote|schrieb|a écrit|escribió|ha scritto|schreef|heeft|het volgende|geschreven|escreveu|skrev|følgende|följande|kirjoitti|użytkownik|wiadomość napisana przez|napisał(?:\\(a\\)|a)?|pisze|odesílatel|uživatel|napsal(?:\\(a\\)|a)?|пользователь|написал(?:\\(а\\)|а)?|пишет",
);
const verbs = new RegExp(`${wrote.source}|写道|寫道|のメール|님이 작성|작성`, "giu");
const title =
  /^-{2,} ?(?:original message|reply message|ursprüngliche nachricht|originalnachricht|original-nachricht|message d['’]origine|message original|mensaje original|messaggio originale|oorspronkelijk bericht|mensagem original|ursprungligt meddelande|originalmeddelande|oprindelig meddelelse|opprinnelig melding|alkuperäinen viesti|oryginalna wiadomość|wiadomość oryginalna|původní (?:zpráva|e-mail)|исходное сообщение|元のメッセージ|原始邮件|原始郵件|원본 메시지) ?-{2,}$/i;

const labels = {
  from: /^(?:from|von|de|da|van|från|fra|od|от|lähettäjä|差出人|发件人|寄件者|보낸 사람)$/,
  date: /^(?:sent|date|gesendet|datum|envoyé|enviad[oa](?: el| em)?|fecha|inviato|data|verzonden|skickat|sendt|dato|lähetetty|päivämäärä|wysłan[eo]|odesláno|отправлено|дата|送信日時|日時|日付|发送时间|日期|寄件日期|보낸 날짜|날짜)$/,
  to: /^(?:to|an|à|pour|para|a|aan|till|til|vastaanottaja|do|komu|кому|宛先|收件人|收件者|받는 사람)$/,
  replyTo: /^(?:reply[- ]to|antwort an|antworten an|répondre à|responder a|rispondi a|antwoord aan)$/,
  subject:
    /^(?:subject|betreff|objet|sujet|asunto|oggetto|onderwerp|assunto|ämne|emne|aihe|temat|předmět|тема|件名|主题|主旨|제목)$/,
};
type Label = keyof typeof labels;

/** Returns how many lines, beginning at `start`, introduce a quote of our mail. Returns zero if none do. */
export function introductionAt(lines: string[], start: number, envelope: Envelope): number {
  const first = lines[start] ?? "";
  if (first === "" || first.length > limits.lineLength) return 0;
  if (title.test(first)) return 1;
  return attributionAt(lines, start, envelope.us) || headersAt(lines, start, envelope);
}

/**
 * Returns the line at `start`, then that line joined with the next, and so on, because mail programs wrap long lines.
 */
function unwrapped(lines: string[], start: number): string[] {
  const joined: string[] = [];
  for (const line of lines.slice(start, start + limits.wrappedLines)) {
    if (line === "" || line.length > limits.lineLength) break;
    joined.push(`${joined.at(-1) ?? ""} ${line}`.trim());
  }
  return joined;
}

/** Counts the lines of an attribution such as "On 7 Dec 2026 at 09:14, Holdpoint <agents@example.com> wrote:". */
function attributionAt(lines: string[], start: number, us: Party): number {
  const first = lines[start] ?? "";
  const isAttribution = (text: string, wraps: number): boolean => {
    if (!/[:：]$/.test(text)) return false;
    // A wrapped attribution must have a time, and a date in its first line. Otherwise the writer typed that line.
    if (wraps > 0 && !(hasYear(first) && /\d[:.h]\d\d/.test(text))) return false;
    const rest = withoutParty(text.slice(0, -1), us);
    if (rest === undefined) return false;
    const date = rest.replace(verbs, " ");
    return (date !== rest || hasYear(date)) && isOnlyDate(date);
  };
  return unwrapped(lines, start).findIndex(isAttribution) + 1;
}

/** Counts the lines of Outlook's "From: … Sent: … To: … Subject: …" block. Each header may appear only once. */
function headersAt(lines: string[], start: number, envelope: Envelope): number {
  const seen = new Set<Label>();
  let end = start;
  for (;;) {
    const at = lines[end] === "" ? end + 1 : end;
    const found = unwrapped(lines, at).map((line) => labelOf(line, envelope));
    const wraps = found.findIndex((label) => label !== undefined);
    const label = found[wraps];
    if (!label || seen.has(label)) break;
    seen.add(label);
    end = at + wraps + 1;
  }
  return seen.has("from") && seen.size > 1 ? end - start : 0;
}

/** Which header of our mail this line repeats, if any. */
function labelOf(line: string, { us, them, subjects }: Envelope): Label | undefined {
  const [, written = "", rest = ""] = /^\*?([\p{L} -]{1,20})[:：]\*?(.*)$/u.exec(line) ?? [];
  const [name, value] = [written.trim().toLowerCase(), rest.trim()];
  const fits: Record<Label, () => boolean> = {
    from: () => isMailbox(value, us),
    date: () => isOnlyDate(value),
    to: () => isMailbox(value, them),
    replyTo: () => isMailbox(value, us),
    subject: () => subjects.some((subject) => bareSubject(subject) === bareSubject(value)),
  };
  return (Object.keys(labels) as Label[]).find((label) => labels[label].test(name) && fits[label]());
}
