// The page of one model fitted by several samplers.

const samplerName = (run) => SAMPLERS[run.settings.algorithm];
const speed = (run) => (isNumber(run.least_ess) && run.seconds > 0 ? run.least_ess / run.seconds : null);

function speedSection(runs) {
  const columns = [
    textColumn("Sampler", samplerName),
    textColumn("Converged", (run) => (run.converged ? "yes" : "no")),
    { title: "Chains", value: (run) => run.settings.chains, show: count },
    { title: "Draws", value: (run) => run.draws, show: count },
    { title: "Seconds", value: (run) => run.seconds, show: number },
    { title: "Worst R-hat", value: (run) => run.worst_rhat, show: rhat },
    { title: "Least ESS", value: (run) => run.least_ess, show: ess },
    { title: "ESS a second", value: speed, show: number },
    { title: "Divergent", value: (run) => run.divergent_share, show: (share) => percent(share, 2) },
  ];
  return section("speed", "Speed",
    paragraph("ESS, the effective sample size, is the number of independent draws that a run is worth. Seconds are ",
      "summed over the chains, with warm-up. The ESS of a run that has not converged is itself unreliable."),
    table(columns, runs));
}

function sideBySideSection(runs) {
  const names = distinct(runs.flatMap((run) => run.traces.map((trace) => trace.name)));
  const row = (name) => {
    const traces = runs.map((run) => run.traces.find((trace) => trace.name === name));
    if (!traces.every(Boolean)) return null;
    const log = traces.some((trace) => trace.is_log) && traces.every((trace) => extent(trace.chains)[0] > 0);
    const y = { domain: padded(extent(...traces.map((trace) => traceValues(trace, log)))), log };
    const plot = (trace, at) =>
      html("div", {}, traceChart(trace, y), caption(`${samplerName(runs[at])}: mean ${number(trace.mean)}, ${mixing(trace)}`));
    return html("div", { class: "parameter stacked" }, html("h3", {}, name), traces.map(plot));
  };
  return section("traces", "Traces side by side",
    paragraph("A parameter’s plots share one scale. A good sampler’s chains overlap in an even band; a poor one’s wander."),
    keys(...chainKeys(runs.flatMap((run) => run.traces))),
    html("div", { class: "parameter heads" }, ["Parameter", ...runs.map(samplerName)].map((head) => html("div", {}, head))),
    names.map(row));
}

function comparisonPage({ model, source, runs, absent, remarks }) {
  const verdict = (run) => {
    const name = run.partial ? `${samplerName(run)} (partial run)` : samplerName(run);
    return banner(run.converged, [`${name} — ${run.verdict[0]}`]);
  };
  const tile = (run) => ({ name: samplerName(run), value: number(speed(run)), detail: "least ESS a second" });
  return {
    eyebrow: ["Model ", model],
    title: `Samplers compared: ${listed(runs.map(samplerName))}`,
    opening: [
      runs.map(verdict),
      absent.map((name) => banner(false, [`${SAMPLERS[name]} is not shown: its run has no draws, or cannot be read.`])),
      warningsBanner(distinct([...remarks.warnings, ...runs.flatMap((run) => run.warnings)])),
      tiles(runs.map(tile)),
    ],
    sections: [speedSection(runs), sideBySideSection(runs), modelSection(source)],
  };
}
