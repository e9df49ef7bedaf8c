// Prints assets/words.txt from the CLDR data in Node.js: node tools/words.mjs > assets/words.txt

const LANGUAGES = `af ar bg bn bs ca cs cy da de el en en-AU en-CA en-GB en-IE en-NZ en-US eo es es-419 es-MX et
  eu fa fi fr fr-CA fy ga gl gsw he hi hr hu hy id is it ja ka ko lb lt lv mk ml nb nl nn no pl pt pt-BR pt-PT ro
  ru sk sl sq sr sr-Latn sv ta te th tr uk ur vi zh zh-HK zh-Hant zh-TW`.split(/\s+/);

/** @param {string} tag @param {"day" | "hour"} unit */
function narrowUnit(tag, unit) {
  const parts = new Intl.NumberFormat(tag, { style: "unit", unit, unitDisplay: "narrow" }).formatToParts(5);
  return parts.find((part) => part.type === "unit")?.value.replace(/\.$/, "");
}

console.log(`Made by tools/words.mjs from CLDR ${process.versions.cldr}, © Unicode, Inc., under the Unicode-3.0 licence.`);
console.log("language|today|tomorrow|now|days|hours|first day of the week, where Monday is 1");
for (const tag of LANGUAGES) {
  const relative = new Intl.RelativeTimeFormat(tag, { numeric: "auto" });
  const words = [relative.format(0, "day"), relative.format(1, "day"), relative.format(0, "second")];
  const capitalised = words.map((word) => word[0].toLocaleUpperCase(tag) + word.slice(1));
  const locale = new Intl.Locale(tag);
  const { firstDay } = locale.getWeekInfo?.() ?? locale.weekInfo;
  console.log([tag, ...capitalised, narrowUnit(tag, "day"), narrowUnit(tag, "hour"), firstDay].join("|"));
}
