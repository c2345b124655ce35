// Colour scales. Each ramp darkens steadily, so it reads with any colour vision, and in grey.

const RAMPS = {
  green: ["#f6f7c4", "#b9dd8f", "#62b56f", "#23824f", "#0a4733"],
  orange: ["#fff3cf", "#fbc673", "#ea8a30", "#b8500f", "#652806"],
  blue: ["#eef8d0", "#9ad6b9", "#43abc1", "#2668a8", "#15265f"],
  purple: ["#f6e9f5", "#cdb9de", "#a084c2", "#71509e", "#3d1d68"],
};
const NO_VALUE = "#e1e3e6";
// Okabe and Ito's colours, which stay apart with the common kinds of colour blindness.
const SERIES = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000", "#999999"];
const seriesColour = (at) => SERIES[at % SERIES.length];

// With more sites than this, the outer 1% at each end share the end's colour.
const MANY_SITES = 200;

function blend(stops, share) {
  const position = Math.min(1, Math.max(0, share)) * (stops.length - 1);
  const at = Math.min(stops.length - 2, Math.floor(position));
  const channel = (offset) => {
    const [from, to] = [stops[at], stops[at + 1]].map((stop) => parseInt(stop.slice(offset, offset + 2), 16));
    return Math.round(from + (position - at) * (to - from));
  };
  return `rgb(${[1, 3, 5].map(channel)})`;
}

function legend(background, marks, label) {
  const mark = ([share, text]) => html("span", { style: `left:${100 * share}%` }, text);
  return html("div", { class: "legend" },
    html("div", { class: "ramp", style: `background:linear-gradient(to right,${background})` }),
    html("div", { class: "ticks" }, marks.map(mark)),
    label);
}

// `factor` turns values into the legend's unit, as 100 does shares into percent.
function smoothScale(values, ramp, label, factor = 1) {
  const [least, greatest] = extent(values);
  let [low, high] = [least, greatest];
  if (values.length > MANY_SITES) {
    const inner = [quantile(values, 0.01), quantile(values, 0.99)];
    if (inner[1] > inner[0]) [low, high] = inner;
  }
  const share = (value) => (high > low ? (value - low) / (high - low) : 0);
  const marks = high > low
    ? ticks([low * factor, high * factor], 3.2).map(([value, text]) => [share(value / factor), text])
    : [[0.5, number(low * factor)]];
  const stops = high > low ? RAMPS[ramp] : [RAMPS[ramp][0], RAMPS[ramp][0]];
  const isClipped = low > least || high < greatest;
  return {
    colour: (value) => (isNumber(value) ? blend(stops, share(value)) : NO_VALUE),
    legend: () => legend(stops, marks, isClipped ? `${label}; extremes take the end colours` : label),
  };
}

// Blue where premiums exceeded losses, orange where they fell short.
function lossRatioScale() {
  const breaks = [0.25, 0.5, 0.8, 1.25, 2, 4];
  const colours = ["#1f5a96", "#5b9bcb", "#b5d5e8", "#faf6e4", "#fbc989", "#e58530", "#9c4008"];
  const edge = (at) => at / colours.length;
  const stops = colours.map((colour, at) => `${colour} ${100 * edge(at)}% ${100 * edge(at + 1)}%`);
  const classOf = (value) => (value === "inf" ? breaks : breaks.filter((limit) => value >= limit)).length;
  return {
    colour: (value) => (value == null ? NO_VALUE : colours[classOf(value)]),
    legend: () => legend(stops, breaks.map((limit, at) => [edge(at + 1), `${limit}`]), "indemnities ÷ premiums"),
  };
}
