// One site at a time: its history, and its forecast with the guarantee.

function historyFigure({ words, outlooks }, history, outlook) {
  const { times, observed, low, mean, high } = history;
  const xs = times ?? observed.map((_, at) => at + 1);
  const next = times && outlook && words.subject === words.outcome ? outlook : null;
  const isSeries = times && distinct(times).length === times.length && mean.filter(isNumber).length > 1;
  const hasBand = mean.some(isNumber);
  const domain = padded(extent(xs, next ? [outlooks.year] : []), 0.025);
  const x = { domain, time: !!times, whole: true, label: times ? null : "observation" };
  const y = {
    domain: padded(extent(observed, low, high, next?.interval ?? [])),
    label: inUnits(words.outcome, words.outcome_units),
  };
  const show = alike(observed);
  const range = (from, to) => `90% between ${show(from)} and ${show(to)}`;
  const tip = (value) => {
    const at = nearest(next ? [...xs, outlooks.year] : xs, value);
    if (at === xs.length) return `${outlooks.year}: forecast ${show(next.expected)}\n${range(...next.interval)}`;
    const fitted = isNumber(mean[at]) ? `\nExpected ${show(mean[at])}, ${range(low[at], high[at])}` : "";
    return `${xs[at]}: ${show(observed[at])}${fitted}`;
  };
  const title = times ? "History and trend" : "Observations";
  const plot = chart({ title, height: 290, x, y, tip }, (marks) => [
    isSeries
      ? [marks.band(xs, low, high), marks.line(xs, mean)]
      : [marks.whiskers(xs, low, high), marks.dots(xs, mean, () => ({ class: "dot forecast", r: 3.5 }))],
    marks.dots(xs, observed),
    next && marks.whiskers([outlooks.year], [next.interval[0]], [next.interval[1]]),
    next && marks.dots([outlooks.year], [next.expected], () => ({ class: "dot forecast", r: 4.5 })),
  ]);
  return figure(title, plot,
    keys(["observed", "var(--ink)", "dot"],
      hasBand && ["expected", "var(--model)", isSeries ? "line" : "dot"],
      hasBand && ["90% band of the fit", "var(--band)"],
      next && [`${outlooks.year} forecast`, "var(--model)", "dot"]),
    hasBand && caption("The band is that of a fit that has seen these observations, so their lying in it is no test."));
}

// The outline of a density, as the xs and ys of a line.
function densityOutline({ bins, density, is_smooth }) {
  if (is_smooth) return [binMiddles(bins), density];
  const edges = binEdges(bins);
  return [edges.flatMap((edge) => [edge, edge]), [0, ...density.flatMap((height) => [height, height]), 0]];
}

function leftOf([xs, ys], limit) {
  const end = xs.findIndex((x) => x >= limit);
  if (end <= 0) return end < 0 ? [xs, ys] : [[], []];
  const share = (limit - xs[end - 1]) / (xs[end] - xs[end - 1]);
  return [[...xs.slice(0, end), limit], [...ys.slice(0, end), ys[end - 1] + share * (ys[end] - ys[end - 1])]];
}

// A plain contract's guarantee, and what the caption says of it.
function plainCover({ words, outlooks }, site, chosen) {
  const outlook = outlooks.sites[site];
  const [coverage, contract] = [outlooks.coverages[chosen], outlook.contracts[chosen]];
  if (!isNumber(contract.rate)) return { text: "There is no premium rate, since the expected value is not a positive number." };
  const amount = `${number(contract.indemnity)}${words.units ? ` ${words.units}` : ""}`;
  const chance = contract.chance < 0.001 ? "under 0.1%" : percent(contract.chance, 1);
  const text = `At ${level(coverage)} coverage the chance of a payment is ${chance}. The expected indemnity is ` +
    `${amount}, a premium rate of ${rateInFull(contract)}.`;
  return { guarantee: coverage * outlook.expected, text };
}

const rateInFull = (quote) =>
  `${rate(quote.rate)} (90% interval ${rateInterval(quote)}; Monte Carlo error ${rateError(quote.rate_mcse)} percentage points)`;

function forecastFigure({ words, outlooks }, outlook, { guarantee = null, text }) {
  const outline = densityOutline(outlook);
  const x = { domain: padded(extent(outline[0], [guarantee]), 0.02), label: inUnits(words.subject, words.units) };
  const y = { domain: [0, 1.14 * fromZero(outline[1])[1]], bare: true };
  const title = outlooks.year == null ? "Forecast" : `Forecast for ${outlooks.year}`;
  const area = (marks, [xs, ys], kind) => marks.band(xs, xs.map(() => 0), ys, kind);
  const plot = chart({ title, height: 290, x, y }, (marks) => [
    area(marks, outline, "band"),
    guarantee != null && area(marks, leftOf(outline, guarantee), "loss"),
    marks.line(...outline),
    isNumber(outlook.expected) && marks.upright(outlook.expected, `expected ${number(outlook.expected, 4)}`, 1),
    guarantee != null && marks.upright(guarantee, `guarantee ${number(guarantee, 4)}`, -1, 1),
  ]);
  return figure(title, plot,
    keys(["predictive distribution", "var(--band)"], guarantee != null && ["the contract pays", "var(--loss)"]),
    caption(text),
    outlook.invalid_share > 0 &&
      caption(`${percent(outlook.invalid_share, 1)} of the draws gave no valid distribution here, and were left out.`));
}

// The sites that have something to show. Lone observations make no charts.
function describedSites({ atlas, histories, outlooks }) {
  if (!outlooks && !histories.sites.some((history) => history?.observed.length > 1)) return [];
  return atlas.keys.flatMap((_, site) => (histories.sites[site] || outlooks?.sites[site] ? [site] : []));
}

function siteSection(page, choice) {
  const { atlas, histories, outlooks, words } = page;
  const sites = describedSites(page);
  const figures = grid("fit wide");
  const hasPlan = page.offers.length > 0;
  const levels = hasPlan ? page.offers.map(offerName) : outlooks?.coverages.map(level) ?? [];
  let coverage = levels.length - 1;
  const names = sites.map((site) => siteName(atlas, site));
  const picker = menu(capital(words.site), names, 0, (at) => choice.set(sites[at]));
  const show = (site) => {
    const [history, outlook] = [histories.sites[site], outlooks?.sites[site]];
    picker.querySelector("select").selectedIndex = sites.indexOf(site);
    refill(figures,
      history ? historyFigure(page, history, outlook) : paragraph(`This page has no observations of ${siteName(atlas, site)}.`),
      outlook && forecastFigure(page, outlook, (hasPlan ? offerCover : plainCover)(page, site, coverage)));
    drawCharts();
  };
  choice.follow(show);
  const cover = (at) => {
    coverage = at;
    show(choice.site);
  };
  return section("site", sites.length > 1 ? `One ${words.site}` : "The fit",
    controls(picker, outlooks && menu(hasPlan ? "Contract" : "Coverage", levels, coverage, cover)),
    figures);
}
