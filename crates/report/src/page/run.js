// The page of one run.

const hasValues = (layer) => layer.values.some(isNumber);

function valueLayer(title, values, ramp, label, units) {
  const show = alike(values);
  const withUnits = (value) => (units ? `${show(value)} ${units}` : show(value));
  return { title, values, scale: smoothScale(values, ramp, label), show: withUnits };
}

function ratingLayers({ outlooks, offers, words }) {
  if (!outlooks) return [];
  const { sites, coverages } = outlooks;
  const rates = coverages.map((coverage, at) => {
    const values = sites.map((site) => site?.contracts[at].rate);
    const scale = smoothScale(values, "orange", "% of liability", 100);
    return { title: `Premium rate at ${level(coverage)} coverage`, values, scale, show: rate };
  });
  rates.push(...offers.slice(-2).map(offerRates));
  const expected = sites.map((site) => site?.expected);
  const title = `Expected ${words.subject}${outlooks.year == null ? "" : ` in ${outlooks.year}`}`;
  return [valueLayer(title, expected, "green", words.units ?? words.subject, words.units), ...rates].filter(hasValues);
}

// All frames of a field share their scales, so that times can be compared.
function fieldLayers({ name, frames }) {
  const layers = (part, ramp, word) => {
    const shared = valueLayer("", frames.flatMap((frame) => frame[part]), ramp, `posterior ${part} of ${name}`);
    const title = (frame) => `${name}${frame.time ? ` in ${frame.time}` : ""}${word}`;
    return frames.map((frame) => ({ ...shared, title: title(frame), values: frame[part] }));
  };
  return { means: layers("mean", "blue", ""), sds: layers("sd", "purple", ": uncertainty") };
}

function runTiles({ inputs, words }, layers) {
  const ofLayer = ({ title, values, show }) => {
    const isRate = show === rate;
    const plain = isRate ? rate : alike(values);
    const [least, greatest] = extent(values).map(plain);
    const detail = values.filter(isNumber).length > 1 && `median ${words.site}; ${least} to ${greatest}`;
    return { name: title, value: plain(quantile(values, 0.5)), unit: !isRate && words.units, detail };
  };
  const where = [inputs.sites > 1 && counted(inputs.sites, words.site), inputs.times && span(...inputs.times)];
  const data = { name: "Observations", value: count(inputs.observed), detail: where.filter(Boolean).join(", ") };
  return tiles([...layers.map(ofLayer), words.outcome && data]);
}

// What was left out, and anything else that a reader should know before the results.
function notes({ atlas, inputs, remarks, no_forecast, words }) {
  const unplaced = atlas.keys.filter((key, site) => atlas.map && !atlas.map.shapes[site] && !key.includes("/"));
  const gaps = inputs.missing?.filter(isNumber) ?? [];
  const all = [
    ...remarks.notes,
    words.outcome && !words.outcome_units && `The data do not state the unit of ${words.outcome}; ⟦phcdsl report⟧ ⟦units⟧ puts one on this page.`,
    inputs.blank > 0 && `Rows with no ${words.outcome}, which are left out of the fit: ${count(inputs.blank)}.`,
    total(gaps) > 0 &&
      `On average a ${words.site} has no ${words.outcome} in ${percent(total(gaps) / gaps.length, 1)} of the ${plural(words.time)}.`,
    no_forecast && `There is no forecast: ${no_forecast}.`,
    unplaced.length > 0 && `Not on the maps, for want of an outline or coordinates: ${listed(unplaced)}.`,
  ].filter(Boolean);
  return all.length > 0 ? all : ["No selected row was dropped, and no value is missing."];
}

function dataSummary(page) {
  const { tables, flags } = page.inputs;
  const sources = tables.map(({ file, rows, columns }) => `${file} (${counted(rows, "row")} of ${columns.join(", ")})`);
  return html("div", { id: "inputs" },
    tables.length > 0 && paragraph(html("strong", {}, "Data: "), listed(sources), flags.length > 0 && [", with ", html("code", {}, flags.join(" "))], "."),
    html("ul", {}, notes(page).map((note) => html("li", {}, note))));
}

function mapsSection({ atlas, words }, layers, choice) {
  if (!atlas.map || layers.length === 0) return null;
  return section("maps", "Maps",
    mapGrid(atlas, "fit", layers.map((layer) => mapFigure(atlas, layer, choice))),
    caption(onScreen(`Point at a ${words.site} for its value; click it for its history. `),
      `The outlined ${words.site} is the one shown below; grey has no value. `, "Albers equal-area projection."));
}

function premiumSection({ atlas, outlooks, inputs, words }, choice) {
  const sites = atlas.keys.flatMap((_, site) => (outlooks?.sites[site] ? [site] : []));
  if (sites.length === 0) return null;
  const of = (site) => outlooks.sites[site];
  const hasNames = atlas.names.some(Boolean);
  const ofCoverage = (coverage, at) => [
    { title: inUnits(`Indemnity at ${level(coverage)}`, words.units), value: (site) => of(site).contracts[at].indemnity, digits: 3 },
    { title: `Rate at ${level(coverage)}`, value: (site) => of(site).contracts[at].rate, show: rate },
    { title: "Its 90% interval", value: (site) => of(site).contracts[at].rate_q95, cell: (site) => rateInterval(of(site).contracts[at]) },
    { title: "Its Monte Carlo error", value: (site) => of(site).contracts[at].rate_mcse, show: rateError },
  ];
  const columns = [
    hasNames && textColumn(capital(words.site), (site) => atlas.names[site]),
    textColumn(hasNames ? "Code" : capital(words.site), (site) => atlas.keys[site]),
    { title: inUnits(`Expected ${words.subject}`, words.units), value: (site) => of(site).expected },
    ...outlooks.coverages.flatMap(ofCoverage),
    { title: "Values seen", value: (site) => of(site).count, show: count },
    inputs.times && { title: `Last ${words.time}`, value: (site) => of(site).last_year, show: (year) => year ?? DASH },
  ].filter(Boolean);
  return section("premiums", outlooks.year == null ? "Premiums" : `Premiums for ${outlooks.year}`,
    paragraph(`The guarantee is the coverage times the expected ${words.subject}. The indemnity is the expected `,
      "shortfall below it, and the rate is that indemnity as a share of the guarantee, with no loading. ",
      "A rate’s interval shows how far the data leave it in doubt. Its Monte Carlo error, in percentage points, is how ",
      "much another seed would typically move it; more draws shrink that, but not the interval.",
      onScreen(" Click a heading to sort.")),
    table(columns, sites, { pick: (site) => choice.set(site, true), filter: sites.length > 20 && `Find a ${words.site}` }));
}

// The lines of the model that first name the fields say what they are.
function linesAbout(source, names) {
  const code = source.split("\n").map((line) => line.replace(/#.*/, "").replace(/\s+/g, " ").trim());
  const firstUse = (name) => code.find((line) => line.split(/[^\p{L}\p{N}_]+/u).includes(name));
  return caption(distinct(names.map(firstUse)).map((line) => html("code", {}, line)));
}

function fieldsSection({ atlas, fields, source, words }, layers, missing, choice) {
  if (fields.length === 0 && !(atlas.map && missing)) return null;
  const ofField = ({ frames }, at) => {
    const { means, sds } = layers[at];
    const maps = [means, sds].map((all) => mapFigure(atlas, all.at(-1), choice));
    const show = (frame) => [means, sds].forEach((all, part) => maps[part].repaint(all[frame]));
    const times = frames.map((frame) => frame.time);
    if (times.length > 1) maps[0].append(controls(menu(capital(words.time ?? "time"), times, times.length - 1, show)));
    return maps;
  };
  const column = (layer) => ({ title: layer.title, value: (site) => layer.values[site] });
  const asTable = () => {
    const columns = layers.flatMap(({ means, sds }) => [column(means.at(-1)), column(sds.at(-1))]);
    const sites = atlas.keys.flatMap((_, site) => (columns.some(({ value }) => isNumber(value(site))) ? [site] : []));
    return table([textColumn(capital(words.site), (site) => siteName(atlas, site)), ...columns], sites);
  };
  return section("fields", `What varies by ${words.site}`,
    fields.length > 0 && [
      paragraph("Each quantity’s posterior mean, and its uncertainty: the posterior standard deviation. In the model:"),
      linesAbout(source, fields.map((field) => field.name)),
    ],
    atlas.map ? mapGrid(atlas, "pairs", fields.map(ofField), missing && mapFigure(atlas, missing, choice)) : asTable());
}

function runPage(page) {
  const { atlas, inputs, sampling, words } = page;
  // A key such as `i` or `id` is no noun for a sentence.
  words.site = atlas.states.length > 0 ? "county" : words.site?.length > 2 ? words.site : "site";
  const described = describedSites(page);
  const choice = described.length > 0 ? new Choice(described[0]) : null;
  const rating = ratingLayers(page);
  const missing = inputs.missing?.some((share) => share > 0) && {
    title: `Missing ${plural(words.time)}`,
    values: inputs.missing,
    scale: smoothScale(inputs.missing, "purple", `% of ${span(...inputs.times)}`, 100),
    show: percent,
  };
  const fields = page.fields.map(fieldLayers);
  const everyLayer = [...rating, ...fields.flatMap(({ means, sds }) => [means.at(-1), sds.at(-1)]), missing];
  const year = page.outlooks?.year;
  const subject = page.outlooks ? `Premium rates${year == null ? "" : ` for ${year}`}` : `A fit of ${page.model}`;
  const failed = failedChecks(page);
  const misfit = failed.length > 0 && `The model fails these checks of its fit: ${failed.join("; ")}.`;
  const partial = `Partial run: ${count(sampling.draws)} of its ${count(sampling.settings.chains * sampling.settings.draws)} draws are saved.`;
  return {
    eyebrow: ["Model ", page.model],
    title: atlas.states.length > 0 ? `${subject}: ${regionName(atlas)}` : subject,
    opening: [
      sampling.partial && banner(false, [partial]),
      banner(sampling.converged, sampling.verdict),
      warningsBanner(distinct([...page.remarks.warnings, ...sampling.warnings, misfit]).filter(Boolean)),
      runTiles(page, rating),
      dataSummary(page),
    ],
    sections: [
      mapsSection(page, rating, choice),
      choice && siteSection(page, choice),
      page.offers.length > 0 ? planSection(page, choice) : premiumSection(page, choice),
      fieldsSection(page, fields, missing, choice),
      spaceSection(page, everyLayer.filter(Boolean).filter(hasValues), choice),
      checkSection(page),
      samplerSection(sampling),
      modelSection(page.source),
    ],
  };
}
