// The posterior predictive checks, each with its verdict.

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

// A check's caption opens with its verdict. `meaning` says what a failure implies.
const judged = (fails, finding, meaning) =>
  caption(html("strong", { class: fails ? "fails" : "passes" }, fails ? "Fails. " : "Passes. "), finding, fails && ` ${meaning}`);

function distributionFigure({ bins, shares, misplaced, fails }, words) {
  const inPercent = Object.fromEntries(
    Object.entries(shares).map(([part, all]) => [part, all.map((share) => 100 * share)]));
  const xs = binMiddles(bins);
  const x = { domain: padded(extent(xs), 0.03), label: inUnits(words.outcome, words.outcome_units) };
  const y = { domain: fromZero(inPercent.observed, inPercent.high), label: "% of observations" };
  const title = "All observations";
  return figure(title, statisticChart(title, xs, inPercent, x, y),
    judged(fails, `Beyond chance, ${percent(misplaced)} of the observations would have to move for the shapes to agree.`,
      "Runs of dots outside the band are shapes that the model does not reproduce."));
}

function calibrationFigure({ ranks, below, above, fails }) {
  return figure("Where observations fell", calibrationChart(ranks, fromZero(ranks, [0.12]), 230),
    judged(fails, `${percent(below, 1)} fell in the lowest twentieth of their distribution and ${percent(above, 1)} in the highest. Level bars are ideal.`,
      "The distribution has the wrong width or shape; premiums depend most on its left end."));
}

function meansFigure({ times, means, outside, fails }, words, sites) {
  const { observed, low, high } = means;
  const x = { domain: padded(extent(times), 0.02), time: true, label: words.time };
  const y = { domain: padded(extent(observed, low, high)), label: inUnits(`mean ${words.outcome}`, words.outcome_units) };
  const tip = (value) => {
    const at = nearest(times, value);
    return `${times[at]}: ${number(observed[at], 4)}\nSimulated ${number(low[at], 4)} to ${number(high[at], 4)}`;
  };
  const title = `The mean of each ${words.time}`;
  return figure(title, statisticChart(title, times, means, x, y, tip),
    judged(fails, `${outside} of ${counted(times.length, words.time)} are outside the band, where one in ten should be.`,
      sites > 1
        ? `The trend is wrong, or ${plural(words.site)} move together more than the model allows, which matters for a portfolio.`
        : "The trend or the spread is wrong."));
}

function persistenceFigure({ correlations, limits, fails }, words) {
  const lags = correlations.map((_, at) => at + 1);
  const worst = nearest(correlations.map(Math.abs), 1);
  const lows = limits.map((limit) => -limit);
  const x = { domain: [0.6, lags.length + 0.4], whole: true, label: `${plural(words.time)} apart` };
  const y = { domain: padded(extent(correlations, limits, lows)), label: "correlation of errors" };
  const title = "Do errors persist?";
  return figure(title,
    chart({ title, height: 230, x, y }, (marks) => [marks.whiskers(lags, lows, limits), marks.across(0), marks.dots(lags, correlations)]),
    keys(["data", "var(--ink)", "dot"], ["passes", "var(--band)"]),
    judged(fails, `The strongest correlation is ${fixed(correlations[worst], 2)}, of errors ${counted(lags[worst], words.time)} apart; the model has none.`,
      `It misses a level, a trend or a drift, or shocks that ${plural(words.site)} share.`));
}

// The names of the checks that fail, for the top of the page.
function failedChecks({ histories: { checks }, words }) {
  const names = {
    histogram: "the shape of all observations",
    calibration: "where observations fell",
    means: `the mean of each ${words.time}`,
    persistence: "the persistence of errors",
  };
  return Object.keys(names).filter((check) => checks?.[check]?.fails).map((check) => names[check]);
}

function checkSection({ histories, inputs, words }) {
  const { checks, draws, shown } = histories;
  if (!checks) return null;
  const { histogram, calibration, means, persistence } = checks;
  if (checks.fits_each_row) {
    return section("check", "Does the model fit?",
      paragraph("This page cannot tell. The model follows each observation so closely that it would pass any check on ",
        "the data that it was fitted to. Test it with ⟦phcdsl backtest⟧."));
  }
  return section("check", "Does the model fit?",
    paragraph(`The data beside ${counted(draws, "data set")} simulated from the fitted model. These are the data `,
      "that it was fitted to, so this finds misfit; only a backtest measures how well it forecasts.",
      shown < inputs.observed &&
        ` These checks and the histories use ${count(shown)} of the ${count(inputs.observed)} observations, evenly spaced.`),
    checks.fits_each_time &&
      paragraph(`The mean of each ${words.time} is not checked: the model fits an effect to each, so it could not fail. `,
        `The checks below take those effects as given. Whether bad ${plural(words.time)} are as likely as the model `,
        "says is for a backtest to show."),
    grid(means && persistence ? "wide" : "fit",
      distributionFigure(histogram, words),
      calibrationFigure(calibration),
      means && meansFigure(means, words, inputs.sites),
      persistence && persistenceFigure(persistence, words)));
}
