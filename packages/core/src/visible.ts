// Matches control characters (except tab and newline), direction overrides, zero-width characters and the like.
const hidden = /[^\P{Cc}\t\n]|[\p{Cf}\p{Zl}\p{Zp}\p{Default_Ignorable_Code_Point}]/gu;
// Joiners and variation selectors are left alone after emoji and scripts such as Persian, which need them.
const shaping =
  /(?<=[\p{Extended_Pictographic}\p{Emoji_Modifier}\p{Script=Arabic}\p{Script=Devanagari}]\ufe0f?)(?:\u200c|\u200d)|(?<=\p{Extended_Pictographic})\ufe0f/uy;

/**
 * Escapes the characters that could disguise text from the person who approves it, or control their terminal. If the
 * text is JSON, the result is JSON with the same value.
 */
export function visible(text: string): string {
  return text.replaceAll("\r\n", "\n").replace(hidden, (character: string, offset: number, whole: string) => {
    shaping.lastIndex = offset;
    if (shaping.test(whole)) return character;
    return character.replace(/[\s\S]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
  });
}
