// The posterior predictive check.

function statisticChart(title, xs, { observed, low, middle, high }, x, y, tip) {
  return [
    chart({ title, height: 230, x, y, tip }, (marks) => [
      marks.band(xs, low, high),
      marks.line(xs, middle),
      marks.dots(xs, observed),
    ]),
    keys(["data", "var(--ink)", "dot"], ["simulated", "var(--model)", "line"], ["90% of simulations", "var(--band)"]),
  ];
}

function distributionFigure({ bins, histogram }, words) {
  const inPercent = Object.fromEntries(
    Object.entries(histogram).map(([part, shares]) => [part, shares.map((share) => 100 * share)]));
  const xs = binMiddles(bins);
  const x = { domain: padded(extent(xs), 0.03), label: inUnits(words.outcome, words.units) };
  const y = { domain: fromZero(inPercent.observed, inPercent.high), label: "% of observations" };
  const title = "All observations";
  return figure(title, statisticChart(title, xs, inPercent, x, y),
    caption("Runs of dots outside the band are shapes that the model does not reproduce."));
}

function meansFigure({ times, means }, words, sites) {
  const { observed, low, high } = means;
  const outside = observed.filter((mean, at) => mean < low[at] || mean > high[at]).length;
  const x = { domain: padded(extent(times), 0.02), time: true, label: words.time };
  const y = { domain: padded(extent(observed, low, high)), label: inUnits(`mean ${words.outcome}`, words.units) };
  const tip = (value) => {
    const at = nearest(times, value);
    return `${times[at]}: ${number(observed[at], 4)}\nSimulated ${number(low[at], 4)} to ${number(high[at], 4)}`;
  };
  const title = `The mean of each ${words.time}`;
  return figure(title, statisticChart(title, times, means, x, y, tip),
    caption(`${outside} of ${counted(times.length, words.time)} are outside the band, where one in ten should be.`,
      sites > 1 && outside > 0.3 * times.length &&
        ` So many suggests that ${plural(words.site)} move together more than the model allows, which matters for a portfolio.`));
}

function checkSection({ histories, inputs, outlooks, words }) {
  const { check, draws, shown } = histories;
  if (!check) return null;
  return section("check", "Does the model fit?",
    paragraph(`The data beside ${counted(draws, "data set")} simulated from the fitted model. These are the data `,
      "that it was fitted to, so this finds misfit; only a backtest measures how well it forecasts.",
      shown < inputs.observed &&
        ` This check and the histories use ${count(shown)} of the ${count(inputs.observed)} observations, evenly spaced.`),
    grid("fit",
      distributionFigure(check, words),
      figure("Where observations fell", calibrationChart(check.ranks, fromZero(check.ranks, [0.12]), 230),
        caption(`${percent(check.below, 1)} fell below their 90% band and ${percent(check.above, 1)} above it, where `,
          "5% should. Level bars are ideal.", outlooks && " Premiums depend most on the left end.")),
      check.times.length > 1 && meansFigure(check, words, inputs.sites)));
}
