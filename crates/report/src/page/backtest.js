// The page of a backtest.

const omitted = (share) => (share === 0 ? "all data" : `${level(share)} omitted`);
const ratio = (value) => (value >= 1e4 ? number(value) : fixed(value, 2));
const pValue = (value) => (value != null && value < 0.001 ? "<0.001" : fixed(value, 3));
const named = (title, name, show) => ({ title, value: (row) => row[name], show });
const methodColumn = (title, name = "method") => textColumn(title, (row) => row[name]);
const omissionColumn = (title = "Omitted", name = "omission") => named(title, name, level);

const GAMES = {
  between: ["Between methods",
    "Each method in turn picks which of the other’s contracts to retain. A year goes to the one whose ceded contracts lost more, relative to those it retained."],
  within: ["Within a method",
    "The same game between a method on the most data and itself on less. Many wins mean that omitting data hurt it."],
  county: ["County by county", "A county goes to the method whose loss ratio there is nearer 1."],
};

function backtestVerdict({ fits }) {
  const having = (status) => fits.filter((fit) => fit.status === status);
  const [failed, unconverged] = [having("failed"), having("unconverged")];
  const caution = having("approximate").length > 0 && "The models’ fits are approximate, and their error is not known.";
  if (failed.length + unconverged.length === 0) {
    if (caution) return banner(false, [caution]);
    return banner(true, [`Complete: none of the ${count(fits.length)} fits failed or was flagged as not converged.`]);
  }
  const names = (some) => listed(some.map((fit) => `${fit.method} ${fit.year} (${omitted(fit.omission)})`), 4);
  return banner(false, [
    `Read with care: of ${counted(fits.length, "fit")}, ${failed.length} failed and ${unconverged.length} did not converge.`,
    caution,
    failed.length > 0 && `Failed: ${names(failed)}; the first because ${failed[0].failure}.`,
    unconverged.length > 0 && `Not converged, but used: ${names(unconverged)}.`,
  ].filter(Boolean));
}

function backtestTiles({ scores, loss_ratios, units }) {
  if (scores.length === 0) return null;
  const [omission] = extent(scores.map((row) => row.omission));
  const [, coverage] = extent(loss_ratios.map((row) => row.coverage));
  const best = (name, rows, column, distance, unit) => {
    const rivals = rows.filter((row) => row.omission === omission && isNumber(row[column]));
    const [first] = rivals.sort((a, b) => distance(a[column]) - distance(b[column]));
    return first && { name, value: number(first[column]), unit, detail: `${first.method}, ${omitted(omission)}` };
  };
  const atCoverage = loss_ratios.filter((row) => row.coverage === coverage);
  return tiles([
    best("Least CRPS", scores, "crps", Math.abs, units),
    best("Least RMSE", scores, "rmse", Math.abs, units),
    best(`Loss ratio nearest 1, at ${level(coverage)}`, atCoverage, "pooled", (pooled) => Math.abs(pooled - 1)),
    { name: "Forecasts compared", value: count(scores.find((row) => row.omission === omission).forecasts), detail: "for each method" },
  ]);
}

function accuracySection({ scores, units }) {
  const methods = distinct(scores.map((row) => row.method));
  const omissions = distinct(scores.map((row) => row.omission)).sort((a, b) => a - b);
  const plot = (title, column, words) => {
    const x = { domain: padded(extent(omissions), 0.08), ticks: omissions.map((share) => [share, level(share)]), label: "training rows omitted" };
    const y = { domain: padded(extent(scores.map((row) => row[column])), 0.1), label: inUnits(title, units) };
    const tip = (value) => {
      const omission = omissions[nearest(omissions, value)];
      const rows = scores.filter((row) => row.omission === omission);
      return [capital(omitted(omission)), ...rows.map((row) => `${row.method}: ${number(row[column], 4)}`)].join("\n");
    };
    const ofMethod = (marks) => (method, at) => {
      const rows = scores.filter((row) => row.method === method).sort((a, b) => a.omission - b.omission);
      const [xs, ys] = [rows.map((row) => row.omission), rows.map((row) => row[column])];
      const dot = () => ({ r: 4, style: `fill:${seriesColour(at)}` });
      return [marks.line(xs, ys, "", seriesColour(at)), marks.dots(xs, ys, dot)];
    };
    return figure(title, chart({ title, height: 250, x, y, tip }, (marks) => methods.map(ofMethod(marks))),
      keys(...methods.map((method, at) => [method, seriesColour(at), "line"])), caption(words));
  };
  const scored = (title, name, sign) => ({
    ...named(title, name),
    isStrong: (row) => methods.length > 1 && isNumber(row[name]) && !scores.some((other) =>
      other.omission === row.omission && isNumber(other[name]) && sign * other[name] < sign * row[name]),
  });
  const columns = [
    methodColumn("Method"), omissionColumn(), named("Forecasts", "forecasts", count), { ...named("Bias", "bias"), digits: 3 },
    scored("RMSE", "rmse", 1), scored("CRPS", "crps", 1), scored("Log score", "log_score", -1), scored("PMCC", "pmcc", 1),
    scored("Variogram", "variogram_score", 1),
  ];
  return section("accuracy", "Accuracy",
    paragraph("At each level of omission, methods are compared on the county-years that all of them forecast."),
    grid("fit wide",
      plot("CRPS", "crps", "The error of the whole forecast distribution. Lower is better."),
      plot("RMSE", "rmse", "The error of the expected yield alone. Lower is better.")),
    table(columns, [...scores].sort((a, b) => a.omission - b.omission)),
    caption("Bias is expected less actual yield. A higher log score is better. The variogram score is lower where the gaps " +
      "between counties were better foreseen. The best at each omission is in bold."));
}

// A section whose content follows the reader's choice of omission and, if it has any, coverage.
function choosingSection(id, title, words, rows, content) {
  if (rows.length === 0) return null;
  const levels = (name) => distinct(rows.map((row) => row[name])).filter(isNumber).sort((a, b) => a - b);
  const [omissions, coverages] = [levels("omission"), levels("coverage")];
  const chosen = { omission: omissions[0], coverage: coverages.at(-1) };
  const holder = html("div");
  const show = (change) => {
    refill(holder, content(Object.assign(chosen, change)));
    drawCharts();
  };
  show({});
  return section(id, title, paragraph(words),
    controls(menu("Training data", omissions.map(omitted), 0, (at) => show({ omission: omissions[at] })),
      menu("Coverage", coverages.map(level), coverages.length - 1, (at) => show({ coverage: coverages[at] }))),
    holder);
}

const matching = (rows, { omission, coverage }) =>
  rows.filter((row) => row.omission === omission && (row.coverage ?? coverage) === coverage);

function lossRatioSection({ atlas, series, loss_ratios }) {
  const words = "Indemnities paid over premiums charged. Fair rates give 1; above 1 they were too low. With few " +
    "test years, most counties have no loss at all or one large one, so the pooled ratio says the most.";
  const columns = [
    methodColumn("Method"), named("Coverage", "coverage", level), named("Pooled", "pooled", ratio),
    named("Counties", "counties", count), named("Least", "min", ratio), named("Lower quartile", "q1", ratio),
    named("Median", "median", ratio), named("Upper quartile", "q3", ratio), named("Greatest", "max", ratio),
  ];
  return choosingSection("ratios", "Loss ratios", words, loss_ratios, (chosen) => {
    const map = ({ method, maps }) => {
      const values = maps.find((one) => one.coverage === chosen.coverage)?.counties;
      return values && mapFigure(atlas, { title: method, values, scale: lossRatioScale(), show: ratio });
    };
    return [atlas.map && mapGrid(atlas, "small fit", matching(series, chosen).map(map)), table(columns, matching(loss_ratios, chosen))];
  });
}

function calibrationSection({ series, scores }) {
  const words = "Where each actual yield fell in its forecast: the probability integral transform, or PIT. Level bars " +
    "are ideal. A tall bar at the left means more bad years than forecast; a hump means forecasts that are too wide.";
  return choosingSection("calibration", "Calibration", words, series, (chosen) => {
    const shown = matching(series, chosen);
    const domain = fromZero(shown.map((one) => one.pit));
    const plot = ({ method, pit }) => {
      const test = matching(scores, chosen).find((row) => row.method === method);
      return figure(method, calibrationChart(pit, domain, 190), test &&
        caption(`Test of uniformity: p ${pValue(test.pit_p_value)} if counties were independent, `,
          `${pValue(test.pit_p_value_by_year)} if each year were one observation.`));
    };
    return grid("small fit", shown.map(plot));
  });
}

function portfolioSection({ portfolio }) {
  const words = "The total indemnity of the portfolio’s counties that had a yield, against each year’s joint forecast. " +
    "A sound forecast’s one-in-20 loss is passed in about 5% of years. The baselines take counties as independent.";
  return choosingSection("portfolio", "Portfolio", words, portfolio, (chosen) => {
    const rows = matching(portfolio, chosen);
    const overall = (method) => {
      const own = rows.filter((row) => row.method === method);
      const total = (name) => own.reduce((sum, row) => sum + row[name], 0);
      const passed = (name) => own.filter((row) => row.actual > row[name]).length;
      return { method, years: own.length, paid: total("actual") / total("mean"), twenty: passed("one_in_20"), hundred: passed("one_in_100") };
    };
    return [
      table([methodColumn("Method"), named("Years", "years", count), named("Loss ratio", "paid", ratio),
        named("Passed one in 20", "twenty", count), named("Passed one in 100", "hundred", count)],
      distinct(rows.map((row) => row.method)).map(overall)),
      table([methodColumn("Method"), named("Year", "year", String),
        { ...named("Paid", "actual", count), isStrong: (row) => row.actual > row.one_in_20 }, named("Expected", "mean", count),
        named("One in 20", "one_in_20", count), named("One in 100", "one_in_100", count), named("PIT", "pit", (pit) => fixed(pit, 3))], rows),
    ];
  });
}

function gamesSection({ games, cede_retain, economic_gain }) {
  const words = "Games between rating methods. A small p-value favours the first: it is the chance of as many wins from a fair coin.";
  const part = (title, about, columns, rows) =>
    rows.length > 0 && [html("h3", { style: "margin-top:24px" }, title), caption(about), table(columns, rows)];
  return choosingSection("games", "Rating games", words, games, (chosen) => [
    Object.entries(GAMES).map(([test, [title, about]]) => {
      const isWithin = test === "within";
      const columns = [
        methodColumn("Method"),
        isWithin ? omissionColumn("Against itself, omitting", "rival_omission") : methodColumn("Against", "rival"),
        named("Won", "wins", count), named("Lost", "losses", count), named("Undecided", "undecided", count),
        test !== "county" && named("Years without a loss", "without_indemnities", count),
        { ...named("p-value", "p_value", pValue), isStrong: (row) => isNumber(row.p_value) && row.p_value < 0.05 },
      ];
      const rows = isWithin ? games.filter((row) => row.coverage === chosen.coverage) : matching(games, chosen);
      return part(title, about, columns.filter(Boolean), rows.filter((row) => row.test === test));
    }),
    part("Cede or retain",
      "The chooser retains the contracts that it thinks the setter has overpriced. It has the better rates if those it ceded lost more.",
      [methodColumn("Chooser"), methodColumn("Setter", "setter"), named("Ceded", "ceded", count), named("Retained", "retained", count),
        named("Loss ratio, ceded", "ceded_loss_ratio", ratio), named("Loss ratio, retained", "retained_loss_ratio", ratio)],
      matching(cede_retain, chosen)),
    part("Economic gain", "What the method saves against its rival, in the money of the unit losses that were given.",
      [methodColumn("Method"), methodColumn("Against", "rival"), named("Counties", "counties", count),
        named("Indemnity saving an acre", "indemnity_saving_an_acre"), named("Subsidy saving an acre", "subsidy_saving_an_acre"),
        named("Total a year", "total_a_year", count)],
      matching(economic_gain, chosen)),
  ]);
}

function backtestPage(page) {
  const { atlas, fits, left_out, scores } = page;
  const years = span(...extent(fits.map((fit) => fit.year)));
  const leftOut = Object.entries(left_out).map(([method, { count: many, first_reason }]) =>
    html("li", {}, `${method} could not make ${counted(many, "forecast")}; the first: ${first_reason}.`));
  const notes = page.remarks.notes.map((note) => html("li", {}, note));
  return {
    eyebrow: ["Methods ", distinct(fits.map((fit) => fit.method)).join(", ")],
    title: `Backtest of ${years}${atlas.states.length > 0 ? `: ${regionName(atlas)}` : ""}`,
    opening: [
      backtestVerdict(page),
      warningsBanner(page.remarks.warnings),
      paragraph(`Each test year was forecast from earlier years only, for ${counted(atlas.keys.length, "county")}.`),
      leftOut.length + notes.length > 0 && html("ul", {}, leftOut, notes),
      backtestTiles(page),
    ],
    sections: [lossRatioSection(page), scores.length > 0 && accuracySection(page), calibrationSection(page),
      portfolioSection(page), gamesSection(page)],
  };
}
