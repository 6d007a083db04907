import { bareDecision, isPhrase } from "../../phrases.ts";
import { isName, type Party, wordsOf } from "./names.ts";

// Recognises greetings and closings, which add nothing to a mail's meaning. Each pattern must match a whole line, so a
// line that also has a condition never matches.

const lineLength = 200;
const wordsInName = 5;

const greeting =
  /^(?:hi|hello|hey|dear|good (?:morning|afternoon|evening)|hallo|guten (?:tag|morgen)|bonjour|hola|ciao|buongiorno|hoi|olá|hej|hei|cześć|dzień dobry|dobrý den|привет|здравствуйте)(?:,? (?:team|all|there|holdpoint|zusammen))?[,!.]?$/i;
const signOff =
  /^(?:best|all the best|(?:yours )?sincerely|yours(?: faithfully| truly)?|br|rgds|(?:thanks (?:and|&) )?(?:with )?(?:best |kind |kindest |warm )?(?:regards|wishes)|gruß|gruss|mfg|vg|lg|(?:viele |beste |liebe |freundliche |schöne )?grü(?:ß|ss)e|mit freundlichen grü(?:ß|ss)en|(?:bien )?cordialement|bien à vous|saludos(?: cordiales)?|un saludo|atentamente|(?:cordiali |distinti )?saluti|cumprimentos|atenciosamente|groet(?:en|jes)?|met vriendelijke groet(?:en)?|mvg|mvh|(?:med )?vänliga? hälsning(?:ar)?|hälsningar|(?:med )?(?:venlig|vennlig) hilsen|hilsen|(?:ystävällisin )?terveisin|pozdrawiam|z poważaniem|s pozdravem|с уважением|よろしくお願い(?:いた)?します)$/i;
const rule = /^[-_=—–*]+$/;
/** The placeholder for an inline picture, such as a logo. Its name differs from mail to mail. */
const picture = /\[cid:[^\]\s]{1,200}\]/g;

const sentFrom =
  /^(?:sent|get|envoyé|obtenir|télécharger|enviado|obtener|obter|inviato|scarica|ottieni|verzonden|verstuurd|skickat|hämta|sendt|hent|lähetetty|wysłane|wysłano|odesláno|отправлено|von|gesendet|outlook|iphoneから送信|ipadから送信|发自我的|從我的|나의)/i;
const product = /iphone|ipad|android|galaxy|samsung|phone|mobile|outlook|mail|blackberry|huawei|thunderbird/i;
const appWords = new Set(
  [
    "sent get from with via using on for my the a app device phone mobile smartphone tablet secure email mail",
    "iphone ipad ios mac android galaxy samsung huawei pixel blackberry outlook windows gmail yahoo aol proton",
    "protonmail thunderbird von meinem gesendet mit für gerät herunterladen beziehen envoyé obtenir télécharger de",
    "depuis à partir mon pour appareil enviado obtener obter desde mi do meu para o inviato scarica ottieni da dal",
    "mio per verzonden verstuurd vanaf vanuit met mijn voor downloaden skickat hämta från min för sendt hent fra",
    "til lähetetty iphonesta ipadista wysłane wysłano z mojego odesláno mého iphonu ipadu отправлено с из моего для",
    "iphoneから送信 ipadから送信 发自我的 发自我的iphone 发自我的ipad 從我的iphone傳送 나의 iphone에서 ipad에서 보냄",
  ].flatMap((words) => words.split(" ")),
);

export function isGreeting(line: string): boolean {
  return greeting.test(line.trim());
}

/** Whether the line is a horizontal rule, or the "-- " above a signature. */
export function isRule(line: string): boolean {
  return rule.test(line.trim());
}

export function withoutPictures(line: string): string {
  return line.replace(picture, "").trim();
}

/** Whether a mail app added the line, as with "Sent from my iPhone". */
export function isAppLine(line: string): boolean {
  if (line.length > 10 * lineLength) return false;
  const text = line
    .replace(/ ?<https?:[^<>\s]*>/, "")
    .replace(/(?<=windows) 1[01]/i, "")
    .trim();
  if (!/^[\p{L} .'’-]+$/u.test(text) || !sentFrom.test(text) || !product.test(text)) return false;
  const words = wordsOf(text.replace(/['’]a$/, ""));
  return words.every((word) => appWords.has(word)) && text.toLowerCase() !== "outlook";
}

/**
 * Whether the line is the writer's name. A single letter never is, because it could be an option. Neither is a decision
 * such as "NO", even if those are the writer's initials.
 */
export function isOwnName(line: string, writer: Party): boolean {
  const text = line.trim();
  return text.length > 1 && text.length <= lineLength && isName(text, writer) && !bareDecision(text);
}

/** Finds each way to read the line as some words followed by the writer's name. Returns those words, shortest first. */
export function beforeName(line: string, writer: Party): string[] {
  if (line.length > lineLength) return [];
  return [...line.matchAll(/(?<=\S) +/g)]
    .slice(-wordsInName)
    .filter(({ index }) => isOwnName(line.slice(index), writer))
    .map(({ index }) => line.slice(0, index));
}

/** "Thanks" or "Kind regards", alone or with the writer's name. */
export function isSignOff(line: string, writer: Party): boolean {
  const isBare = (text: string): boolean => {
    const parts = text.split(/[,.!/。]/).map((part) => part.trim());
    const said = parts.filter(Boolean);
    return said.length > 0 && said.every((part) => signOff.test(part) || isPhrase("thanks", part));
  };
  return line.length <= lineLength && [line, ...beforeName(line, writer)].some(isBare);
}

export function isClosing(line: string, writer: Party): boolean {
  return isRule(line) || isAppLine(line) || isSignOff(line, writer) || isOwnName(line, writer);
}
