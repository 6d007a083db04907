// The phrases with which people decide, a language to a line: English, German, French, Spanish, Italian, Dutch,
// Portuguese, Swedish with Danish and Norwegian, Finnish, Polish, Czech, Russian, Japanese, Chinese and Korean.

function phrases(...languages: string[]): ReadonlySet<string> {
  return new Set(languages.flatMap((language) => language.split("|")));
}

export const consent = phrases(
  "yes|yep|yup|yeah|sure|absolutely|of course|approve|approved|approve it|approve this|i approve|i approve this|it's approved|this is approved|accepted|i accept|agreed|i agree|confirm|confirmed|i confirm|go ahead|please go ahead|you can go ahead|go for it|good to go|proceed|please proceed|do it|please do|lgtm|looks good|looks good to me|sounds good|fine by me|fine with me|ok to proceed",
  "ja|jawohl|genehmigt|genehmigen|freigegeben|freigeben|einverstanden|bestätigt|ich stimme zu",
  "oui|d'accord|approuvé|approuvée|approuver|j'approuve|validé|je valide|je confirme|allez y|vas y|bon pour accord",
  "sí|si|aprobado|aprobada|aprobar|apruebo|lo apruebo|de acuerdo|adelante|confirmo|confirmado",
  "sì|approvato|approvata|approvo|d'accordo|confermo|procedi|proceda",
  "akkoord|goedgekeurd|ga je gang|ga door",
  "sim|aprovado|aprovada|aprovo|de acordo|concordo|pode avançar|pode seguir",
  "godkänt|godkänd|godkänner|jag godkänner|godkendt|godkjent",
  "kyllä|joo|hyväksyn|hyväksytty",
  "tak|zgoda|zgadzam się|zatwierdzam|zatwierdzone|akceptuję",
  "ano|souhlasím|schvaluji|schváleno",
  "да|одобряю|одобрено|согласен|согласна|согласовано|подтверждаю|утверждаю",
  "はい|承認|承認します",
  "是|是的|同意|批准",
  "네|예|승인|승인합니다",
);

/**
 * These words can begin any sentence, as in "No, that's fine", so what follows counts as a reason only after a colon.
 */
export const no = phrases(
  "no|nope|nah",
  "nein",
  "non",
  "nee|neen",
  "não|nao",
  "nej|nei",
  "ei",
  "nie",
  "ne",
  "нет",
  "いいえ",
  "不|否|不是|不行",
  "아니요|아니오|아뇨",
);

/** These phrases state the decision explicitly, so a reason may follow after any punctuation. */
export const rejection = phrases(
  "reject|rejected|reject it|reject this|i reject|i reject this|deny|denied|decline|declined|i decline|refuse|refused|i refuse|not approved|do not approve|don't approve|dont approve|i do not approve|i don't approve|do not proceed|don't proceed|do not go ahead|don't go ahead|do not do it|don't do it|please don't|please do not|no way|absolutely not|definitely not",
  "abgelehnt|ablehnen|ich lehne ab|nicht genehmigt|nicht freigegeben|nicht einverstanden",
  "refusé|refusée|refuser|je refuse|rejeté|rejetée|rejeter|pas d'accord",
  "rechazado|rechazada|rechazar|rechazo|denegado|no apruebo|no aprobado",
  "rifiutato|rifiuto|respinto|non approvo|non approvato",
  "afgewezen|afgekeurd|geweigerd|niet akkoord",
  "rejeitado|recusado|reprovado|não aprovo|não aprovado",
  "avslag|avslås|avslaget|afvist|avvist|avslått|nej tak",
  "hylätty|hylkään|en hyväksy",
  "odrzucam|odrzucone|nie zgadzam się|nie zatwierdzam",
  "zamítnuto|zamítám|nesouhlasím|neschvaluji",
  "отклоняю|отклонено|отказано|не одобряю|не согласен|не согласна",
  "却下|却下します|拒否|承認しません",
  "拒绝|拒絕|不同意|不批准",
  "거절|거부|반려|거절합니다",
);

/**
 * These phrases may merely acknowledge a message, so they never approve by themselves. They may accompany an approval,
 * and they contradict a refusal.
 */
export const assent = phrases(
  "ok|okay|fine|good|great|perfect|alright|all right|all good|that's fine|that is fine|it's fine|it is fine|this is fine|that's ok|that's okay|it's ok|it's okay|looks fine|no problem|no worries|no objection|no objections|i have no objection|i have no objections|not a problem|i don't mind|👍|✅",
  "passt|passt schon|das passt|in ordnung|alles gut|gerne|gern|kein problem",
  "c'est bon|ça va|parfait|bien sûr|pas de problème",
  "vale|está bien|claro|perfecto",
  "va bene|certo",
  "prima|is goed",
  "tudo bem|está bem",
  "okej",
  "sopii",
  "dobrze|w porządku",
  "dobře|v pořádku",
  "хорошо|ок",
  "大丈夫です",
  "好|好的|可以|没问题",
  "좋습니다",
);

export const thanks = phrases(
  "thanks|thank you|many thanks|thanks a lot|thanks again|thank you very much|thx|cheers|🙏|🙂",
  "danke|vielen dank|danke schön",
  "merci|merci beaucoup",
  "gracias|muchas gracias",
  "grazie|grazie mille",
  "bedankt|dank je|dank u|dankjewel",
  "obrigado|obrigada",
  "tack|takk",
  "kiitos",
  "dziękuję|dzięki",
  "děkuji|díky",
  "спасибо",
  "ありがとうございます",
  "谢谢|謝謝",
  "감사합니다",
);

/** These phrases may follow an approval but not precede it, because "Please approve" asks someone else to approve. */
export const politeness = phrases(
  "please|pls|sorry",
  "bitte",
  "s'il vous plaît|s'il te plaît|svp",
  "por favor",
  "per favore",
  "graag|alstublieft|alsjeblieft",
  "proszę|poproszę",
  "prosím",
  "пожалуйста",
  "お願いします",
);
