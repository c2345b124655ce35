// Numbers and words, and the little arithmetic that labels need. A missing number is null.

const isNumber = Number.isFinite;
const DASH = "–";

function fixed(value, decimals) {
  if (!isNumber(value)) return { inf: "∞", "-inf": "−∞" }[value] ?? DASH;
  const [whole, fraction] = Math.abs(value).toFixed(decimals).split(".");
  const digits = whole.replace(/\B(?=(\d{3})+$)/g, ",") + (fraction ? `.${fraction}` : "");
  return value < 0 && /[1-9]/.test(digits) ? `−${digits}` : digits;
}

const decimalsFor = (size, digits) =>
  size > 0 ? Math.min(12, Math.max(0, digits - 1 - Math.floor(Math.log10(size)))) : 0;

function number(value, digits = 3) {
  const size = Math.abs(value);
  const isExtreme = isNumber(value) && size > 0 && (size < 1e-4 || size >= 1e9);
  if (isExtreme) return value.toExponential(1).replaceAll("-", "−");
  return fixed(value, decimalsFor(size, digits));
}

// One number of decimals for a whole column, so that its points line up.
function alike(values, digits = 4) {
  const sizes = values.filter(isNumber).map(Math.abs);
  const decimals = decimalsFor(Math.max(quantile(sizes, 0.75), 0.01 * extent(sizes)[1]), digits);
  return (value) => (decimals > 8 ? number(value) : fixed(value, decimals));
}

const count = (value) => fixed(value, 0);
const percent = (share, decimals = 0) => (isNumber(share) ? `${fixed(100 * share, decimals)}%` : DASH);
// A level that the user chose, such as a coverage, with all of its digits.
const level = (share) => `${+(100 * share).toFixed(6)}%`;
const rate = (share) => (share > 0 && share < 5e-5 ? "<0.01%" : percent(share, 2));
const rateInterval = ({ rate_q05, rate_q95 }) => (isNumber(rate_q95) ? `${fixed(100 * rate_q05, 2)}${DASH}${percent(rate_q95, 2)}` : DASH);
// In percentage points.
const rateError = (share) => (share > 0 && share < 5e-6 ? "<0.001" : fixed(isNumber(share) ? 100 * share : null, 3));
// Rounded up, as in the verdict, so that a miss never reads as a pass.
const rhat = (value) => fixed(isNumber(value) ? Math.ceil(value * 1e3) / 1e3 : null, 3);
const ess = (value) => count(isNumber(value) ? Math.floor(value) : null);

const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const plural = (word) => word.replace(/([^aeiou])y$/, "$1ie").replace(/([^s])$/, "$1s");
const counted = (many, word) => `${count(many)} ${many === 1 ? word : plural(word)}`;
const inUnits = (label, units) => (units ? `${label} (${units})` : label);
const span = (first, last) => (first === last ? `${first}` : `${first}${DASH}${last}`);

function listed(items, most = 6) {
  const shown = items.length > most ? [...items.slice(0, most), `${count(items.length - most)} more`] : items;
  return shown.length < 2 ? shown.join("") : `${shown.slice(0, -1).join(", ")} and ${shown.at(-1)}`;
}

const distinct = (values) => [...new Set(values)];
const total = (values) => values.reduce((sum, value) => sum + value, 0);

function quantile(values, p) {
  const sorted = values.filter(isNumber).sort((a, b) => a - b);
  const at = p * (sorted.length - 1);
  const [low, high] = [sorted[Math.floor(at)], sorted[Math.ceil(at)]];
  return low + (at % 1) * (high - low);
}

function extent(...lists) {
  const widen = ([low, high], value) => [Math.min(low, value), Math.max(high, value)];
  return lists.flat(2).filter(isNumber).reduce(widen, [Infinity, -Infinity]);
}

// Round values within an interval, about `wanted` of them, each with its label.
function ticks([low, high], wanted, leastStep = 0) {
  const rough = Math.max((high - low) / wanted, leastStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.75 * rough);
  const [first, decimals] = [Math.ceil(low / step - 1e-9), decimalsFor(step, 1)];
  const length = Math.min(50, Math.floor(high / step + 1e-9) - first + 1) || 0;
  // One mark alone gives no scale.
  if (length < 2 && wanted < 8) return ticks([low, high], wanted + 1, leastStep);
  const label = (value) => {
    if (value === 0) return "0";
    if (step >= 1e9 || step < 1e-5) return number(value);
    return step >= 1e6 ? `${count(value / 1e6)}M` : fixed(value, decimals);
  };
  return Array.from({ length }, (_, at) => [(first + at) * step, label((first + at) * step)]);
}

const binEdges = (bins) => Array.from({ length: bins.count + 1 }, (_, at) => bins.start + at * bins.width);
const binMiddles = (bins) => binEdges(bins).slice(1).map((edge) => edge - bins.width / 2);
