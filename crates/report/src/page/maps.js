// Sites coloured by a layer, on a map or in a model's own space.
// A layer has a `title`, one of its `values` for each site, a colour `scale`, and a way to `show` a value.

function siteName(atlas, site) {
  return atlas.names[site] ? `${atlas.names[site]} (${atlas.keys[site]})` : atlas.keys[site];
}

// The site that the reader has picked, and who is told of a change.
class Choice {
  #listeners = [];

  constructor(site) {
    this.site = site;
  }

  follow(listener) {
    this.#listeners.push(listener);
    listener(this.site);
  }

  set(site, reveals) {
    this.site = site;
    this.#listeners.forEach((listener) => listener(site));
    if (reveals) document.getElementById("site").scrollIntoView({ behavior: "smooth", block: "nearest" });
  }
}

// Gives the sites within `element` their value on hover and, with a `choice`, a click that picks.
function interactive(element, atlas, currentLayer, choice) {
  const siteOf = (event) => event.target.dataset?.site;
  const describe = (event) => {
    const [site, layer] = [siteOf(event), currentLayer()];
    if (site == null) return null;
    const value = layer.values[site];
    return `${siteName(atlas, site)}\n${layer.title}: ${value == null ? "none" : layer.show(value)}`;
  };
  if (choice) {
    element.classList.add("pickable");
    // A finger has no hover, so its tap reads the value and does not leave the map.
    const pick = (event) => siteOf(event) != null && choice.set(+siteOf(event), event.pointerType !== "touch");
    element.addEventListener("click", pick);
  }
  return withTip(element, describe);
}

// The figure's `repaint` takes another layer.
function mapFigure(atlas, layer, choice, ...notes) {
  const { size, shapes, others, borders } = atlas.map;
  const radius = Math.min(60, Math.max(10, 520 / Math.sqrt(shapes.length)));
  const isPoint = Array.isArray;
  const draw = (shape, attributes) =>
    isPoint(shape)
      ? svg("circle", { cx: shape[0], cy: shape[1], r: radius, ...attributes })
      : svg("path", { d: shape, ...attributes });
  const drawn = shapes.map((shape, site) => shape && draw(shape, { "data-site": site }));
  const outline = svg("g");
  const kind = shapes.length > 600 ? "map dense" : "map";
  const map = svg("svg", { class: kind, viewBox: `0 0 ${size.join(" ")}`, role: "img", "aria-label": layer.title },
    svg("path", { class: "others", d: others }),
    drawn.filter((_, site) => !isPoint(shapes[site])),
    svg("path", { class: "borders", d: borders }),
    drawn.filter((_, site) => isPoint(shapes[site])),
    outline);
  choice?.follow((site) => refill(outline, shapes[site] && draw(shapes[site], { class: "chosen" })));

  const [title, key] = [html("span"), html("div")];
  const repaint = (next) => {
    layer = next;
    drawn.forEach((shape, site) => shape?.setAttribute("fill", layer.scale.colour(layer.values[site])));
    refill(title, layer.title);
    refill(key, layer.scale.legend());
  };
  repaint(layer);
  return Object.assign(figure(title, interactive(map, atlas, () => layer, choice), key, notes), { repaint });
}

// Many small regions need larger maps.
const mapGrid = (atlas, usual, ...maps) => grid(atlas.keys.length > 600 ? "wide" : usual, maps);

// One scatter plot for each pair of coordinates, up to the first four coordinates.
function spaceFigures(atlas, coordinates, layer, choice) {
  const axes = coordinates.slice(0, 4);
  const pairs = axes.flatMap((first, at) => axes.slice(at + 1).map((second) => [first, second]));
  if (pairs.length === 0) pairs.push([axes[0], { name: layer.title, values: layer.values }]);
  const axis = ({ name, values }) => ({ domain: padded(extent(values)), label: name });
  const radius = atlas.keys.length > 600 ? 2.5 : 5;
  const dot = (site) => ({ class: "site", r: radius, fill: layer.scale.colour(layer.values[site]), "data-site": site });
  return pairs.map(([x, y]) => {
    const title = `${y.name} against ${x.name}`;
    const plot = chart({ title, height: 370, x: axis(x), y: axis(y) }, (marks) => marks.dots(x.values, y.values, dot));
    return figure(title, interactive(plot, atlas, () => layer, choice), layer.scale.legend());
  });
}

function spaceSection(page, layers, choice) {
  const { atlas, spaces, words } = page;
  if (spaces.length === 0 || layers.length === 0) return null;
  const plots = grid("wide");
  const map = atlas.map && mapFigure(atlas, layers[0], choice);
  const show = (at) => {
    map?.repaint(layers[at]);
    refill(plots, spaces.map((space) => spaceFigures(atlas, space, layers[at], choice)), map);
    drawCharts();
  };
  show(0);
  const names = listed(distinct(spaces.flat().map((coordinate) => coordinate.name)));
  return section("space", "The model’s space",
    paragraph(`The model measures nearness by ${names}. ${capital(plural(words.site))} that are close `,
      "together here share information", map && ", wherever they are on the map", "."),
    controls(menu("Colour by", layers.map((layer) => layer.title), 0, show)),
    plots);
}

const regionName = ({ states }) => (states.length > 3 ? `${states.length} states` : listed(states));
