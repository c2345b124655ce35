// Trace, rank, and prior and posterior plots.

const SAMPLERS = { nuts: "NUTS", hmc: "HMC", mh: "Metropolis" };
const PLOT_HEIGHT = 112;

const traceValues = (trace, isLog) =>
  trace.chains.map((chain) => chain.map((value) => (isLog && isNumber(value) ? Math.log10(value) : value)));

// Several traces may share the axis `y`.
function traceChart(trace, y = { domain: padded(extent(traceValues(trace, trace.is_log))), log: trace.is_log }) {
  const longest = Math.max(2, ...trace.chains.map((chain) => chain.length));
  const x = { domain: [0, longest * trace.stride], whole: true };
  const draws = (chain) => chain.map((_, at) => at * trace.stride + 1);
  return chart({ title: `Trace of ${trace.name}`, height: PLOT_HEIGHT, x, y }, (marks) =>
    traceValues(trace, y.log).map((chain, at) => marks.line(draws(chain), chain, "thin", seriesColour(at))));
}

function rankChart({ name, ranks }) {
  const bins = ranks[0].length;
  const edges = binEdges({ start: 0, width: 1 / bins, count: bins });
  const row = 1.1 * Math.max(1.5 / bins, extent(ranks)[1]);
  const base = (chain) => (ranks.length - 1 - chain) * row;
  const x = { domain: [0, 1], ticks: [[0.08, "lowest"], [0.92, "highest"]] };
  const y = { domain: [0, ranks.length * row], bare: true };
  return chart({ title: `Ranks of ${name}`, height: PLOT_HEIGHT, x, y }, (marks) =>
    ranks.map((shares, chain) => marks.bars(edges, shares, base(chain), `${seriesColour(chain)}b0`)));
}

function priorChart({ name, bins, posterior, prior, is_log }) {
  const edges = binEdges(bins);
  const x = { domain: [edges[0], edges.at(-1)], log: is_log };
  // A prior with a spike may run off the top, but may not flatten the posterior.
  const tallest = fromZero(posterior)[1];
  const y = { domain: [0, Math.min(2 * tallest, fromZero(posterior, prior?.masses ?? [])[1])], bare: true };
  return chart({ title: `Prior and posterior of ${name}`, height: PLOT_HEIGHT, x, y }, (marks) => [
    marks.bars(edges, posterior),
    prior && marks.line(binMiddles(bins), prior.masses, "prior"),
  ]);
}

function priorWords({ text, masses, is_conditional }) {
  const mass = masses.every(isNumber) ? total(masses) : null;
  const share = mass < 0.01 ? "under 1%" : percent(mass);
  const words = mass == null ? "Improper, so not drawn." : `${capital(share)} of it is in the plotted range.`;
  return caption(html("code", {}, `~ ${text}`), words, is_conditional && " Averaged over its own parameters’ draws.");
}

const mixing = (trace) => `R-hat ${rhat(trace.rhat)}, ESS ${ess(trace.ess)}`;

function parameterRow(trace) {
  // Enough digits to show the sd to two.
  const show = trace.is_log ? number : alike([trace.sd], 2);
  return html("div", { class: "parameter" },
    html("div", {},
      html("h3", {}, trace.name),
      caption(`Mean ${show(trace.mean)}, sd ${show(trace.sd)}`),
      caption(`90%: ${show(trace.q05)} to ${show(trace.q95)}`),
      caption(mixing(trace))),
    traceChart(trace),
    rankChart(trace),
    html("div", {}, priorChart(trace), trace.prior && priorWords(trace.prior)));
}

const chainKeys = (traces) =>
  Array.from({ length: Math.max(0, ...traces.map((trace) => trace.chains.length)) },
    (_, at) => [`chain ${at + 1}`, seriesColour(at), "line"]);

function samplerSection({ settings, draws, seconds, parameters, traces, untraced }) {
  const heads = ["Parameter", "Trace", "Ranks", "Prior and posterior"];
  return section("sampler", "The sampler",
    paragraph(`${SAMPLERS[settings.algorithm]} made ${counted(draws, "draw")} of ${counted(parameters, "parameter")} `,
      `in ${counted(settings.chains, "chain")}, each after ${count(settings.warmup)} steps of warm-up, with seed `,
      `${settings.seed}. The chains’ times add up to ${number(seconds, 2)} seconds.`),
    paragraph("Chains that agree have traces that overlap without drifting, and level rank bars. ",
      settings.chains === 1 && "With one chain, the bars are those of its two halves. ",
      "A posterior that stands well above its prior was learnt from the data; one that follows it was not. Shown are the single ",
      "parameters and whichever mixed worst.",
      untraced > 0 && ` Another ${count(untraced)} are in the output of ⟦phcdsl summary⟧.`),
    keys(...chainKeys(traces), ["posterior", "#8fb8d6"], ["prior", "var(--loss)", "line"]),
    html("div", { class: "parameter heads" }, heads.map((head) => html("div", {}, head))),
    traces.map(parameterRow));
}
