// Axes and marks. A chart is drawn at the width that it is given, so its text keeps one size.

const drawings = new WeakMap();
const resizes = new ResizeObserver((entries) =>
  // A chart that is redrawn changes its own height, which must wait for the next frame.
  requestAnimationFrame(() => entries.forEach(({ target }) => drawings.get(target)())));

// Draws the charts that were just put in the page.
function drawCharts() {
  const holders = [...document.querySelectorAll(".chart:empty")];
  const widths = holders.map((holder) => holder.clientWidth);
  holders.forEach((holder, at) => drawings.get(holder)(widths[at]));
}

function padded([low, high], share = 0.05) {
  if (!(low <= high)) return [0, 1];
  const margin = share * (high - low) || 0.1 * Math.abs(low) || 0.5;
  return [low - margin, high + margin];
}

const fromZero = (...lists) => [0, 1.08 * Math.max(0, extent(...lists)[1]) || 1];

// An axis has a `domain`, and may have a `label`, its own `ticks`, or be `bare`, `whole`, a `time`
// or a `log`, whose domain is of logarithms to base 10.
function axisTicks(axis, wanted) {
  if (axis.bare) return [];
  if (axis.ticks) return axis.ticks;
  if (axis.time) return ticks(axis.domain, wanted, 1).map(([value]) => [value, `${value}`]);
  if (!axis.log) return ticks(axis.domain, wanted, axis.whole ? 1 : 0);
  const power = (exponent) => (Math.abs(exponent) < 5 ? number(10 ** exponent, 1) : `1e${exponent}`);
  const powers = ticks(axis.domain, wanted, 1).map(([exponent]) => [exponent, power(exponent)]);
  return powers.length > 1 ? powers : ticks(axis.domain, 3).map(([at]) => [at, number(10 ** at, 2)]);
}

// `draw` gives the marks. `tip` says what is at a value of x.
function chart({ title, height, x, y, tip }, draw) {
  const holder = html("div", { class: "chart" });
  let [drawnWidth, box] = [0, null];
  drawings.set(holder, (width = holder.clientWidth) => {
    if (width === drawnWidth || width === 0) return;
    drawnWidth = width;
    const rows = axisTicks(y, Math.max(2.5, height / 55));
    const left = y.bare ? 8 : 10 + 6.5 * Math.max(3, ...rows.map(([, text]) => text.length));
    box = { left, right: width - 14, top: y.label ? 22 : 6, bottom: height - (x.label ? 36 : 20) };
    const marks = marksIn(box, x.domain, y.domain);
    const columns = axisTicks(x, Math.max(2.5, width / 85));
    const { right, bottom } = box;
    refill(holder, svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title },
      rows.map(([value, text]) => [
        svg("path", { class: "gridline", d: `M${left} ${marks.y(value)}H${right}` }),
        svg("text", { x: left - 6, y: marks.y(value) + 4, "text-anchor": "end" }, text),
      ]),
      draw(marks),
      svg("path", { class: "axis", d: `M${left} ${bottom}H${right}` }),
      columns.map(([value, text]) => [
        svg("path", { class: "axis", d: `M${marks.x(value)} ${bottom}v4` }),
        svg("text", { x: marks.x(value), y: bottom + 16, "text-anchor": "middle" }, text),
      ]),
      x.label && svg("text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, x.label),
      y.label && svg("text", { x: 0, y: 12 }, y.label)));
  });
  resizes.observe(holder);
  if (!tip) return holder;
  return withTip(holder, (event) => {
    const share = (event.clientX - holder.getBoundingClientRect().left - box.left) / (box.right - box.left);
    return tip(x.domain[0] + share * (x.domain[1] - x.domain[0]));
  });
}

const nearest = (values, target) =>
  values.reduce((best, value, at) => (Math.abs(value - target) < Math.abs(values[best] - target) ? at : best), 0);

// Marks take values of the data. What is missing is skipped, and what is outside is held at the edge.
function marksIn(box, xDomain, yDomain) {
  const scale = ([low, high], from, to) => (value) =>
    Math.round(10 * (from + Math.min(1, Math.max(0, (value - low) / (high - low))) * (to - from))) / 10;
  const [x, y] = [scale(xDomain, box.left, box.right), scale(yDomain, box.bottom, box.top)];
  const each = (xs, ys, make) => xs.flatMap((value, at) => (isNumber(value) && isNumber(ys[at]) ? [make(at)] : []));
  const points = (xs, ys) => each(xs, ys, (at) => `${x(xs[at])},${y(ys[at])}`);
  return {
    x,
    y,
    line: (xs, ys, kind = "", colour = null) =>
      svg("polyline", { class: `line ${kind}`, points: points(xs, ys).join(" "), style: colour && `stroke:${colour}` }),
    band: (xs, lows, highs, kind = "band") =>
      svg("polygon", { class: kind, points: [...points(xs, lows), ...points(xs, highs).reverse()].join(" ") }),
    dots: (xs, ys, attributes = () => ({})) =>
      each(xs, ys, (at) => svg("circle", { class: "dot", cx: x(xs[at]), cy: y(ys[at]), r: 2.4, ...attributes(at) })),
    whiskers: (xs, lows, highs) =>
      each(xs, lows, (at) => svg("path", { class: "whisker", d: `M${x(xs[at])} ${y(lows[at])}V${y(highs[at])}` })),
    bars: (edges, heights, base = 0, colour = null) =>
      svg("path", {
        class: "bar",
        style: colour && `fill:${colour}`,
        d: each(edges, heights, (at) =>
          `M${x(edges[at]) + 0.4} ${y(base)}V${y(base + heights[at])}H${x(edges[at + 1]) - 0.4}V${y(base)}z`).join(""),
      }),
    across: (value) => svg("path", { class: "rule", d: `M${box.left} ${y(value)}H${box.right}` }),
    // A vertical rule, named at the top on its left (-1) or right (1), unless that side is full.
    upright: (value, text, side, row = 0) => {
      const room = side < 0 ? x(value) - box.left : box.right - x(value);
      const way = room < 6.2 * text.length ? -side : side;
      const place = { x: x(value) + 5 * way, y: box.top + 10 + 14 * row, "text-anchor": way < 0 ? "end" : "start" };
      return [
        svg("path", { class: "rule", d: `M${x(value)} ${box.top}V${box.bottom}` }),
        svg("text", { class: "note", ...place }, text),
      ];
    },
  };
}

// The shares of outcomes in equal parts of their predictive distributions, against the level line
// of a calibrated forecast.
function calibrationChart(shares, domain, height) {
  const edges = binEdges({ start: 0, width: 100 / shares.length, count: shares.length });
  const percents = shares.map((share) => 100 * share);
  const tip = (value) => {
    const at = nearest(edges.slice(1).map((edge) => edge - edges[1] / 2), value);
    return `Percentiles ${span(edges[at], edges[at + 1])}: ${percent(shares[at], 1)} of outcomes`;
  };
  const x = { domain: [0, 100], label: "percentile of the prediction" };
  const y = { domain: domain.map((share) => 100 * share), label: "% of outcomes" };
  return chart({ title: "PIT histogram", height, x, y, tip }, (marks) => [
    marks.bars(edges, percents),
    marks.across(100 / shares.length),
  ]);
}
