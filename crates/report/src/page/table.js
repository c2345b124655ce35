// Tables that sort when a heading is clicked.

// More rows than this wait for a click, which keeps a national table quick and its print short.
const FIRST_ROWS = 300;
const collator = new Intl.Collator("en", { numeric: true });

const textColumn = (title, value) => ({ title, value, show: (text) => text ?? DASH, kind: "text" });

// A column has a `title`, a row's `value`, and may have `digits`, a way to `show` it or a row's whole `cell`, and
// a test of whether a row `isStrong`. `pick` is told of a row that is clicked.
function table(columns, rows, { pick, filter } = {}) {
  const shows = columns.map((column) => column.show ?? alike(rows.map(column.value), column.digits));
  const state = { order: rows, query: "", most: FIRST_ROWS };
  const body = html("tbody");
  const more = html("button", { class: "more", click: () => update({ most: Infinity }) });
  const cut = caption();

  const cell = (row) => (column, at) =>
    html("td", { class: column.isStrong?.(row) ? "strong" : column.kind }, `${column.cell?.(row) ?? shows[at](column.value(row))}`);
  const line = (row) => html("tr", { click: pick && (() => pick(row)) }, columns.map(cell(row)));
  function update(changes) {
    Object.assign(state, changes);
    const holdsQuery = (row) =>
      columns.some((column) => column.kind && `${column.value(row)}`.toLowerCase().includes(state.query));
    const matching = state.query ? state.order.filter(holdsQuery) : state.order;
    refill(body, matching.slice(0, state.most).map(line));
    more.hidden = cut.hidden = matching.length <= state.most;
    more.textContent = `Show all ${count(matching.length)}`;
    cut.textContent = `The first ${FIRST_ROWS} of ${count(matching.length)} rows.`;
  }

  function sort(column, heading) {
    const way = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", way > 0 ? "ascending" : "descending");
    const key = (row) => ({ inf: Infinity, "-inf": -Infinity })[column.value(row)] ?? column.value(row);
    const compare = (first, second) => {
      const [a, b] = [key(first), key(second)];
      if (a == null || b == null) return (a == null) - (b == null);
      return way * (column.kind ? collator.compare(a, b) : (a > b) - (a < b));
    };
    update({ order: [...rows].sort(compare) });
  }
  // These hold no <button>, which browsers leave blank in a heading repeated on a printed page.
  const headings = columns.map((column, at) => {
    const click = () => sort(column, headings[at]);
    const keydown = (event) => event.key === "Enter" && click();
    return html("th", { class: column.kind, scope: "col", tabindex: 0, click, keydown }, column.title);
  });

  update({});
  const search = (event) => update({ query: event.target.value.trim().toLowerCase() });
  return html("div", { class: pick && "pickable" },
    filter && html("input", { class: "filter", type: "search", placeholder: filter, "aria-label": filter, input: search }),
    html("div", { class: "scroll" }, html("table", {}, html("thead", {}, html("tr", {}, headings)), body)),
    cut,
    more);
}
