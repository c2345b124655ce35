// Building elements. Strings only ever become text nodes, so no name can become markup.

function furnish(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value != null) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child) element.append(child);
  return element;
}

const html = (tag, attributes = {}, ...children) =>
  furnish(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  furnish(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function refill(element, ...children) {
  element.replaceChildren();
  return furnish(element, {}, children);
}

const paragraph = (...text) => html("p", {}, text);
const caption = (...text) => html("p", { class: "caption" }, text);
const grid = (kind, ...figures) => html("div", { class: `grid ${kind}` }, figures);
const figure = (title, ...parts) => html("figure", {}, html("h3", {}, title), parts);
const controls = (...all) => html("div", { class: "controls" }, all);
const onScreen = (text) => html("span", { class: "screen" }, text);

const section = (id, title, ...parts) => html("section", { id }, html("h2", {}, title), parts);

const modelSection = (source) => section("model", "The model", html("pre", {}, source));

// A menu of labels, which calls `choose` with the place of the one chosen.
function menu(name, labels, chosen, choose) {
  const options = labels.map((label) => html("option", {}, label));
  const select = html("select", { name, change: () => choose(select.selectedIndex) }, options);
  select.selectedIndex = chosen;
  return html("label", { hidden: labels.length < 2 ? "" : null }, `${name} `, select);
}

// The first line is the verdict, in bold up to its colon.
function banner(isGood, [first, ...rest]) {
  const end = first.indexOf(":") + 1 || first.length;
  const headline = paragraph(html("strong", {}, first.slice(0, end)), first.slice(end));
  const kind = isGood ? "verdict good" : "verdict";
  const parts = rest.join(" ").split(/(--[a-z-]+(?: [\d.]*\d)?)/);
  const withFlags = parts.map((part, at) => (at % 2 ? html("code", {}, part) : part));
  return html("div", { class: kind }, headline, rest.length > 0 && paragraph(withFlags));
}

// The warnings that bear on a page's figures, where no reader can miss them.
function warningsBanner(warnings) {
  return warnings.length > 0 && html("div", { class: "verdict", id: "warnings" },
    paragraph(html("strong", {}, `${counted(warnings.length, "warning")}:`), " read the figures below with care."),
    html("ul", {}, warnings.map((warning) => html("li", {}, warning))));
}

function tiles(all) {
  const tile = ({ name, value, unit, detail }) =>
    html("div", {},
      html("dt", {}, name),
      html("dd", { class: "value" }, value, unit && html("small", {}, ` ${unit}`)),
      html("dd", {}, detail));
  return html("dl", { class: "tiles" }, all.filter(Boolean).map(tile));
}

// Each entry is a label, a colour, and a shape: "line", "dot", or by default a patch.
function keys(...entries) {
  const key = ([label, colour, shape]) =>
    html("span", {}, html("i", { class: shape, style: `background:${colour}` }), label);
  return html("div", { class: "keys" }, entries.filter(Boolean).map(key));
}

// Shows what `describe` says of the place under the pointer, if it says anything.
function withTip(element, describe) {
  const tip = document.getElementById("tip");
  const show = (event) => {
    const text = describe(event);
    tip.hidden = !text;
    if (!text) return;
    tip.textContent = text;
    tip.style.left = "0";
    const left = Math.min(event.clientX + 14, document.body.clientWidth - tip.offsetWidth - 6);
    tip.style.left = `${Math.max(4, left)}px`;
    tip.style.top = `${Math.max(4, event.clientY - tip.offsetHeight - 10)}px`;
  };
  const hide = (event) => { tip.hidden ||= event.pointerType !== "touch"; };
  return furnish(element, { pointermove: show, pointerdown: show, pointerleave: hide }, []);
}
