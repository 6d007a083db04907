export const numberHint = "Give a phone number with its country code, such as +14155550100";

/** Returns the number in E.164 form. A number without a country code could be anyone's, so it gives undefined. */
export function readNumber(given: string): string | undefined {
  const number = given
    .trim()
    .replace(/^(whatsapp|tel):/i, "")
    .replace(/\(0\)|[\s\p{Cf}\p{Pd}().]/gu, "")
    .replace(/^00/, "+");
  return /^\+[1-9]\d{6,14}$/.test(number) ? number : undefined;
}
