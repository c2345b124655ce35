// The chosen plans. An offer is one contract, with its quote at each site.

const offerName = ({ plan, coverage, floor }) => `${plan}, ${level(coverage)} to ${level(floor)}`;

function offerRates(offer) {
  const values = offer.sites.map((site) => site?.rate);
  const scale = smoothScale(values, "orange", "% of protection", 100);
  return { title: `Fair rate of ${offerName(offer)}`, values, scale, show: rate };
}

// Its guarantee at a site, and what the caption of the site's forecast says of it.
function offerCover({ offers, words }, site, chosen) {
  const [offer, quote] = [offers[chosen], offers[chosen].sites[site]];
  if (!quote) return { text: `There is no expected ${words.subject} here to write ${offer.plan} on.` };
  const price = offer.basis === "yield" ? "" : ` The guarantee is drawn at an unchanged price; a lower price triggers it at a higher ${words.subject}.`;
  return { guarantee: offer.coverage * quote.expected, text: `The fair rate of ${offerName(offer)}, is ${rateInFull(quote)}.${price}` };
}

function offerTerms(offer, { words }) {
  const { title, plan, basis, coverage, floor, scale, price, load, subsidy } = offer;
  const insured = basis === "yield" ? words.subject : "revenue";
  return paragraph(html("strong", {}, `${title || plan}.`),
    ` It pays when the ${words.site}’s ${insured} falls below ${level(coverage)} of what is expected, and pays in full at ${level(floor)}.`,
    basis === "revenue" && " Its guarantee and protection rise with the harvest price.",
    scale !== 1 && ` The protection is scaled by ${scale}.`,
    price != null && ` The price is ${price}.`,
    basis !== "yield" && ` The price has a volatility of ${offer.volatility}, and a correlation of ${fixed(offer.correlation, 2)} with the ${words.subject}.`,
    offer.is_free ? " No premium is charged." : ` The load is ${level(load)} of the total premium.`,
    !offer.is_free && subsidy != null && ` The subsidy is ${level(subsidy)} of it.`);
}

function offerFigures(page, offer, choice) {
  const { atlas, outlooks, words } = page;
  const sites = offer.sites.flatMap((quote, site) => (quote ? [site] : []));
  const of = (name) => (site) => offer.sites[site]?.[name];
  const units = !offer.is_in_money && words.units;
  const amount = (title, name) => ({ title: inUnits(title, units), value: of(name) });
  const hasGaps = sites.some((site) => of("gap")(site) !== 0);
  const hasNames = atlas.names.some(Boolean);
  const gap = (share) => percent(share, 1);
  const columns = [
    hasNames && textColumn(capital(words.site), (site) => atlas.names[site]),
    textColumn(hasNames ? "Code" : capital(words.site), (site) => atlas.keys[site]),
    { title: inUnits(`Expected ${words.subject}`, words.units), value: of("expected") },
    hasGaps && { title: "Forecast’s gap", value: of("gap"), show: gap },
    { title: "Fair rate", value: of("rate"), show: rate },
    { title: "Its 90% interval", value: of("rate_q95"), cell: (site) => rateInterval(offer.sites[site]) },
    { title: "Its Monte Carlo error", value: of("rate_mcse"), show: rateError },
    amount("Protection", "protection"),
    !offer.is_free && amount("Total premium", "total_premium"),
    !offer.is_free && offer.subsidy != null && amount("Farmer’s premium", "farmer_premium"),
    { title: "Values seen", value: (site) => outlooks.sites[site].count, show: count },
  ].filter(Boolean);
  const all = (name) => atlas.keys.map((_, site) => of(name)(site));
  const layers = [
    offerRates(offer),
    !offer.is_free && valueLayer("Farmer’s premium", all("farmer_premium"), "blue", "farmer’s premium", units),
    hasGaps && { title: "Forecast’s gap", values: all("gap"), scale: smoothScale(all("gap"), "purple", "% above the expected", 100), show: gap },
  ].filter(Boolean).filter(hasValues);
  return [
    offerTerms(offer, page),
    atlas.map && mapGrid(atlas, "fit", layers.map((layer) => mapFigure(atlas, layer, choice))),
    table(columns, sites, { pick: (site) => choice.set(site, true), filter: sites.length > 20 && `Find a ${words.site}` }),
  ];
}

function planSection(page, choice) {
  const { offers, outlooks } = page;
  const figures = html("div");
  const show = (at) => refill(figures, offerFigures(page, offers[at], choice));
  show(offers.length - 1);
  return section("premiums", outlooks.year == null ? "Premiums" : `Premiums for ${outlooks.year}`,
    controls(menu("Contract", offers.map(offerName), offers.length - 1, show)),
    figures,
    caption("The fair rate is the mean payment as a share of the protection, before any load. Its interval shows how far ",
      "the yields leave it in doubt, and takes the price’s terms as known. Its Monte Carlo error is in percentage points. ",
      "Amounts are for one acre, or whatever area the yields are for."));
}
