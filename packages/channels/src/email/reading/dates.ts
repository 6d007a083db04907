// Dates as mail programs write them above a quote.

const locales = "en en-GB de fr es it nl pt sv da nb fi pl cs ru".split(" ");
/** The words that appear between the parts of a date, and the common time zones. */
const joiners = new Set(
  [
    "on at am pm a p m today yesterday um uhr le à el la las de del il giorno alle ore op om em às no dia",
    "den kl d klo w dniu o dne v в г 年 月 日 在 于 於 上午 下午 午前 午後 년 월 일 오전 오후",
    "utc gmt bst cet cest mez mesz eet eest wet west msk est edt cst cdt mst mdt pst pdt ist jst kst aest aedt",
  ].flatMap((words) => words.split(" ")),
);
const time = /(?<![\d.])\d\d?[:.h]\d\d(?:[:.]\d\d)?(?!\d|\.\d)/;
const offset = /(?:(?<=gmt|utc) ?[+-]\d\d?(?::?\d\d)?|(?<= )[+-]\d\d:?\d\d)(?!\d)/g;
const numericDate = /(?<!\d)(?:20\d\d[./-] ?\d\d?[./-] ?\d\d?|\d\d?[./-] ?\d\d?[./-] ?(?:20)?\d\d)(?!\d)/;
const year = /(?<!\d)20\d\d(?!\d)/;
const asianMonth = /(?<!\d)\d\d? ?[月월]/;
const asianWeekday =
  /\([月火水木金土日월화수목금토일]\)|(?:星期|周|週)[一二三四五六日天]|[月火水木金土日]曜日|[월화수목금토일]요일/;
const day = /(?<!\d)(?:[12]\d|3[01]|0?\d)(?!\d)(?:st|nd|rd|th|er)?/;

let names: Set<string> | undefined;

/** The long and short names of months and weekdays. Building the set is slow, so it is done on first use. */
function dateNames(): Set<string> {
  if (names) return names;
  const dates = Array.from({ length: 12 }, (_, month) => new Date(Date.UTC(2026, month, 10 + (month % 2))));
  const week = Array.from({ length: 7 }, (_, index) => new Date(Date.UTC(2026, 0, 10 + index)));
  const written = locales.flatMap((locale) =>
    (["long", "short"] as const).flatMap((width) => {
      const format = new Intl.DateTimeFormat(locale, { weekday: width, month: width, day: "numeric" });
      return [...dates, ...week].map((date) => format.format(date).toLowerCase().replace("-feira", ""));
    }),
  );
  names = new Set(written.flatMap((date) => date.match(/\p{L}+/gu) ?? []));
  return names;
}

/** Whether the text has at most one date and one time, and no other word or number. */
export function isOnlyDate(text: string): boolean {
  let rest = text.toLowerCase().replace(offset, " ").replace("-feira", "").replace(asianWeekday, " ");
  // A dot can separate the parts of a date or of a time, so a time with a colon is looked for first.
  const hasColon = /\d:\d\d/.test(rest);
  if (hasColon) rest = rest.replace(/(?<!\d)\d\d?:\d\d(?::\d\d)?(?!\d)/, " ");
  const isNumeric = numericDate.test(rest);
  rest = rest.replace(numericDate, " ");
  if (!hasColon) rest = rest.replace(time, " ");
  if (!isNumeric) rest = rest.replace(year, " ").replace(asianMonth, " ").replace(day, " ");
  const words = rest.split(/[\s,.，()/-]+/).filter((word) => word !== "" && !joiners.has(word));
  return words.length <= 2 && words.every((word) => dateNames().has(word));
}

export function hasYear(text: string): boolean {
  return year.test(text) || numericDate.test(text);
}
