"use strict";
// Building blocks. Strings only ever enter the page as text nodes, so no name can become markup.

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat(2).filter(Boolean));
  return node;
}
const element = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const shape = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const formatted = (value) => (value + 0).toLocaleString("en",
  Math.abs(value) < 1 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 2 });
const note = (text) => element("p", { class: "note" }, text);
const section = (title, ...children) => element("section", {}, element("h2", {}, title), ...children);

function dayLinks(days) {
  const links = days.map((day) => [" ", element("a", { href: `#${day}` }, day)]);
  const more = links.splice(5);
  const rest = more.length && element("details", {}, element("summary", {}, `and ${more.length} more`), more);
  return [...links, " ", rest];
}

function headline(view, pageAlerts) {
  const alert = (each) => element("div", { class: each.loud ? "alert loud" : "alert" }, each.text, dayLinks(each.days));
  const figure = (each) =>
    element("div", { class: each.loud ? "figure loud" : "figure" },
      element("span", {}, each.name), element("strong", {}, each.value), element("small", {}, each.note));
  const alerts = [...view.alerts, ...pageAlerts];
  return section(view.heading, note(view.summary),
    alerts.filter((each) => each.loud).map(alert),
    element("div", { class: "figures" }, view.figures.map(figure)),
    alerts.filter((each) => !each.loud).map(alert));
}

function table({ headings, rows, marked }) {
  const row = (cells, index) =>
    element("tr", marked[index] ? { class: "marked" } : {}, cells.map((cell) => element("td", {}, cell)));
  return element("div", { class: "scrolls" }, element("table", {},
    element("thead", {}, element("tr", {}, headings.map((text) => element("th", { scope: "col" }, text)))),
    element("tbody", {}, rows.map(row))));
}

// Searches last from one day to the next, so that a unit can be followed.
const searches = new Map();

function searchable(label, show) {
  const input = element("input", { type: "search", placeholder: label, "aria-label": label });
  const found = element("div");
  input.value = searches.get(label) ?? "";
  input.oninput = () => {
    const text = input.value.trim().toLowerCase();
    searches.set(label, input.value);
    found.replaceChildren(...show(text && ((name) => name.toLowerCase().includes(text))));
  };
  input.oninput();
  return [input, found];
}

const readout = document.body.appendChild(element("div", { class: "readout", hidden: "" }));

function showReadout(event, title, rows) {
  readout.replaceChildren(element("strong", {}, title),
    ...rows.map(([key, value]) => element("div", {}, element("span", {}, key), element("b", {}, value))));
  readout.hidden = false;
  const { offsetWidth: width, offsetHeight: height } = readout;
  const fitsRight = event.clientX + width + 32 < innerWidth;
  readout.style.left = `${Math.max(0, fitsRight ? event.clientX + 16 : event.clientX - width - 16)}px`;
  readout.style.top = `${Math.max(0, Math.min(event.clientY + 12, innerHeight - height - 4))}px`;
}
