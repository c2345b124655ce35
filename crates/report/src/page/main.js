// Reads the data, and lays out the page of its kind.

{
  const data = JSON.parse(document.getElementById("data").textContent);
  const layOut = { run: runPage, backtest: backtestPage, comparison: comparisonPage }[data.kind];
  const { eyebrow, title, opening, sections } = layOut(data);
  const link = (part) => html("a", { href: `#${part.id}` }, part.querySelector("h2").textContent);
  document.title = title;
  refill(document.querySelector("main"),
    html("header", {},
      html("p", { class: "eyebrow" }, eyebrow[0], html("code", {}, eyebrow[1])),
      html("h1", {}, title),
      html("nav", {}, sections.filter(Boolean).map(link)),
      opening),
    sections);
  drawCharts();
  addEventListener("scroll", () => { document.getElementById("tip").hidden = true; });
}
