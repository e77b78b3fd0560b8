// Draws the sites and links. Marks and text keep their size at any zoom, and a label is shown only
// where it has room. Text from the plan is only ever set as textContent.
"use strict";

const plan = JSON.parse(document.getElementById("data").textContent);
const { sites, links } = plan;
const map = document.getElementById("map");
const details = document.getElementById("details");
const MAX_LABELS = 250;
const MAX_NAME = 28;
const LINE_HEIGHT = 14;
const view = { x: 0, y: 0, scale: 1, fitted: 1, width: 0, height: 0 };
let chosen = null;

function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function add(parent, name, attributes = {}, text = "") {
  const element = set(document.createElementNS(map.namespaceURI, name), attributes);
  element.textContent = text;
  return parent.appendChild(element);
}

const [grid, linkLayer, siteLayer, labelLayer] = ["grid", "links", "sites", "labels"].map((name) =>
  add(map, "g", { class: name }),
);
map.classList.toggle("dense", links.length > 3 * sites.length);

const weight = (item) => (item.instances ?? 0) + item.share + (item.level === "none" ? 0 : 1e-3);
const heaviestFirst = (items) => [...items].sort((a, b) => weight(b) - weight(a));
const [rankedSites, rankedLinks] = [sites, links].map(heaviestFirst);
const linkByIndex = new Map(links.map((link) => [link.index, link]));

for (const link of [...rankedLinks].reverse()) {
  link.mark = add(linkLayer, "g", { class: `link ${link.level}` });
  link.lines = [add(link.mark, "line"), add(link.mark, "line", { class: "target" })];
}
for (const site of [...rankedSites].reverse()) {
  site.mark = add(siteLayer, "g", { class: `site ${site.state} ${site.level}` });
  if (site.share) {
    const dashes = { pathLength: 1, "stroke-dasharray": `${site.share} 1`, transform: "rotate(-90)" };
    site.rings = [
      add(site.mark, "circle", { class: "track" }),
      add(site.mark, "circle", { class: "ring", ...dashes }),
    ];
  }
  site.disc = add(site.mark, "circle", { class: "disc" });
  if (site.instances) site.count = add(site.mark, "text", { class: "count", y: 4 }, site.instances);
}

// Drawing.

const screenX = (x) => (x - view.x) * view.scale + view.width / 2;
const screenY = (y) => (y - view.y) * view.scale + view.height / 2;
const inView = (x, y) => x > 0 && y > 0 && x < view.width && y < view.height;

function draw() {
  const room = Math.sqrt((view.width * view.height) / (sites.length || 1));
  const size = Math.max(2.5, Math.min(13, (room * view.scale) / view.fitted / 8));
  for (const site of sites) {
    [site.left, site.top] = [screenX(site.x), screenY(site.y)];
    const radius = size * { used: 1, lost: 1, idle: 0.6, bare: 0.4 }[site.state];
    const thickness = Math.max(1.5, size / 3.5);
    set(site.mark, { transform: `translate(${site.left} ${site.top})` });
    set(site.disc, { r: radius });
    for (const ring of site.rings ?? []) {
      set(ring, { r: radius + thickness / 2 + 0.5, "stroke-width": thickness });
    }
    if (site.count) set(site.count, { visibility: radius >= 8 ? "visible" : "hidden" });
    site.radius = radius + (site.rings ? thickness : 0) + 1;
  }
  for (const link of links) {
    const [a, b] = link.ends.map((end) => sites[end]);
    for (const line of link.lines) set(line, { x1: a.left, y1: a.top, x2: b.left, y2: b.top });
    const width = link.level === "none" ? 1.5 : 3 + 3 * Math.min(link.share, 1);
    set(link.lines[0], { "stroke-width": width * Math.max(0.6, size / 13) });
  }
  drawGrid();
  drawLabels(size >= 11);
}

function drawGrid() {
  grid.replaceChildren();
  if (!plan.degreeWidth) return;
  const steps = [1e-4, 1e-3, 0.01, 0.1, 1].flatMap((unit) => [unit, 2 * unit, 5 * unit]);
  const step = [...steps, 10, 15, 30].find((degrees) => degrees * view.scale > 110) ?? 60;
  const named = (degrees, sides) => `${+Math.abs(degrees).toFixed(4)}°${sides[+(degrees < 0)]}`;
  const multiples = (middle, pixels, unit) => {
    const reach = pixels / 2 / view.scale;
    const first = Math.ceil((middle - reach) / unit / step);
    const last = Math.floor((middle + reach) / unit / step);
    return Array.from({ length: Math.min(60, last - first + 1) }, (_, i) => (first + i) * step);
  };
  for (const east of multiples(view.x, view.width, plan.degreeWidth)) {
    const x = screenX(east * plan.degreeWidth);
    const name = named(east - 360 * Math.round(east / 360), "EW");
    add(grid, "line", { x1: x, x2: x, y2: view.height });
    if (x < view.width - 45) add(grid, "text", { x: x + 4, y: view.height - 6 }, name);
  }
  for (const south of multiples(view.y, view.height, 1).filter((each) => Math.abs(each) <= 90)) {
    const y = screenY(south);
    add(grid, "line", { y1: y, y2: y, x2: view.width });
    if (y > 16 && y < view.height - 20) add(grid, "text", { x: 6, y: y - 4 }, named(-south, "NS"));
  }
}

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `600 12px ${getComputedStyle(map).fontFamily}`;

function shortened(text) {
  const letters = [...text];
  return letters.length > MAX_NAME ? `${letters.slice(0, MAX_NAME - 1).join("")}…` : text;
}

function boxFor(lines) {
  const widths = lines.map((line, row) => ruler.measureText(line).width * (row ? 0.85 : 1));
  return [Math.max(...widths) + 4, 2 + LINE_HEIGHT * lines.length];
}

function write(lines, [x, y, width], style) {
  lines.forEach((line, row) => {
    const at = { x: x + width / 2, y: y + 12 + LINE_HEIGHT * row };
    add(labelLayer, "text", { class: `label ${style(row)}`, ...at }, line);
  });
}

// The boxes [x, y, width, height] that marks and labels already fill.
let taken = [];

function claim(boxes) {
  const isFree = ([x, y, width, height]) =>
    inView(x, y) &&
    inView(x + width, y + height) &&
    !taken.some(([a, b, w, h]) => x < a + w && a < x + width && y < b + h && b < y + height);
  const box = boxes.find(isFree);
  if (box) taken.push(box);
  return box;
}

function labelSite(site, roomy) {
  const { left, top, bearings } = site;
  const gap = site.radius + 2;
  const crowding = (side) => bearings.reduce((most, b) => Math.max(most, Math.cos(b - side)), -1);
  for (const notes of roomy ? [site.notes, []] : [[]]) {
    const lines = [site.name, ...notes].map(shortened);
    const [width, height] = boxFor(lines);
    const sides = [
      [left + gap, top - height / 2, crowding(0)],
      [left - gap - width, top - height / 2, crowding(Math.PI)],
      [left - width / 2, top + gap, crowding(Math.PI / 2)],
      [left - width / 2, top - gap - height, crowding(-Math.PI / 2)],
    ].sort((a, b) => a[2] - b[2]);
    const box = claim(sides.map(([x, y]) => [x, y, width, height]));
    const bold = site.instances || roomy;
    if (box) return write(lines, box, (row) => (bold && !row ? "name" : "minor"));
  }
}

function labelLink(link) {
  const [a, b] = link.ends.map((end) => sites[end]);
  if (Math.hypot(a.left - b.left, a.top - b.top) < 70) return;
  for (const lines of [[link.label.join(" · ")], link.label, link.label.slice(-1)]) {
    const [width, height] = boxFor(lines);
    const along = (part) => [
      a.left + part * (b.left - a.left) - width / 2,
      a.top + part * (b.top - a.top) - height / 2,
      width,
      height,
    ];
    const box = claim([0.5, 0.35, 0.65].map(along));
    if (!box) continue;
    const [x, y] = box;
    add(labelLayer, "rect", { class: `plate ${link.level}`, x, y, width, height, rx: 4 });
    return write(lines, box, () => (link.level === "none" ? "figure minor" : "figure"));
  }
}

// In order of importance, as whatever comes later may find no room.
function drawLabels(roomy) {
  labelLayer.replaceChildren();
  const isLit = (item) => !item.mark.classList.contains("dimmed");
  const shown = rankedSites.filter((site) => isLit(site) && inView(site.left, site.top));
  taken = shown.map(({ left, top, radius: r }) => [left - r, top - r, 2 * r, 2 * r]);

  const matters = (site) => roomy || site.instances || site === chosen;
  for (const site of shown.filter(matters).slice(0, MAX_LABELS)) labelSite(site, roomy);

  const evenIdle = roomy && !map.classList.contains("dense");
  const isTelling = (link) => link.level === "high" || (roomy && link.level !== "none");
  rankedLinks
    .filter((link) => isLit(link) && (evenIdle || link === chosen || isTelling(link)))
    .filter((link) => link.ends.some((end) => inView(sites[end].left, sites[end].top)))
    .slice(0, MAX_LABELS)
    .forEach(labelLink);

  if (shown.length > 100) return;
  for (const site of shown.filter((site) => !matters(site))) labelSite(site, roomy);
}

// A site's label goes on the side that its links leave free.
for (const site of sites) site.bearings = [];
for (const link of links) {
  const [a, b] = link.ends.map((end) => sites[end]);
  a.bearings.push(Math.atan2(b.y - a.y, b.x - a.x));
  b.bearings.push(Math.atan2(a.y - b.y, a.x - b.x));
}

// Zooming and panning.

function frame(group) {
  const span = (values) => (values.length ? [Math.min(...values), Math.max(...values)] : [0, 0]);
  const [left, right] = span(group.map((site) => site.x));
  const [top, bottom] = span(group.map((site) => site.y));
  const margin = sites.length > 60 ? 0.07 : 0.12;
  const scale = (1 - 2 * margin) * Math.min(view.width / (right - left), view.height / (bottom - top));
  return { x: (left + right) / 2, y: (top + bottom) / 2, scale };
}

function fit() {
  const { width, height } = map.getBoundingClientRect();
  Object.assign(view, { width, height });
  Object.assign(view, frame(sites));
  view.scale = view.fitted = Number.isFinite(view.scale) && view.scale > 0 ? view.scale : 1;
  draw();
}

function zoom(factor, left = view.width / 2, top = view.height / 2) {
  const scale = Math.max(view.fitted / 2, Math.min(view.fitted * 2000, view.scale * factor));
  view.x += (left - view.width / 2) * (1 / view.scale - 1 / scale);
  view.y += (top - view.height / 2) * (1 / view.scale - 1 / scale);
  view.scale = scale;
  draw();
}

let dragged = 0;
map.addEventListener("pointerdown", () => (dragged = 0));
map.addEventListener("pointermove", (event) => {
  if (event.buttons !== 1) return;
  dragged += Math.hypot(event.movementX, event.movementY);
  view.x -= event.movementX / view.scale;
  view.y -= event.movementY / view.scale;
  draw();
});
map.addEventListener("wheel", (event) => {
  event.preventDefault();
  const { left, top } = map.getBoundingClientRect();
  zoom(event.deltaY < 0 ? 1.25 : 0.8, event.clientX - left, event.clientY - top);
}, { passive: false });
document.getElementById("in").addEventListener("click", () => zoom(1.6));
document.getElementById("out").addEventListener("click", () => zoom(1 / 1.6));
document.getElementById("fit").addEventListener("click", fit);

// Choosing an app, a site or a link, on the map or beside it.

function describe(item) {
  details.hidden = !item?.details;
  if (details.hidden) return;
  const line = (textContent) => Object.assign(document.createElement("div"), { textContent });
  details.replaceChildren(...[item.name, ...item.details].map(line));
}

function surroundings(item) {
  const touches = (link) => link === item || link.ends.some((end) => sites[end] === item);
  const used = item.links ? item.links.map((index) => linkByIndex.get(index)) : links.filter(touches);
  const ends = [...(item.sites ?? []), ...used.flatMap((link) => link?.ends ?? [])];
  return new Set([item, ...used, ...ends.map((end) => sites[end])]);
}

function choose(item, element) {
  chosen = item === chosen ? null : item;
  document.querySelector(".chosen")?.classList.remove("chosen");
  if (chosen) element?.classList.add("chosen");
  const lit = chosen && surroundings(chosen);
  for (const each of [...sites, ...links]) each.mark.classList.toggle("dimmed", !!lit && !lit.has(each));
  describe(chosen);
  const group = lit ? sites.filter((site) => lit.has(site)) : [];
  if (!element || sites.length <= 30) return draw();
  if (!group.length) return fit();
  Object.assign(view, frame(group));
  view.scale = Math.max(view.fitted, Math.min(0.7 * view.scale, view.fitted * Math.sqrt(sites.length)));
  draw();
}

const itemOf = new Map([...sites, ...links].map((item) => [item.mark, item]));
const itemAt = (event) => itemOf.get(event.target.closest(".site, .link"));
map.addEventListener("pointerover", (event) => describe(itemAt(event) ?? chosen));
map.addEventListener("pointerleave", () => describe(chosen));
map.addEventListener("click", (event) => dragged < 4 && choose(itemAt(event) ?? null));
document.querySelector(".account").addEventListener("click", (event) => {
  const element = event.target.closest("article > header")?.parentElement ?? event.target.closest("tr");
  const { app, site, link } = element?.dataset ?? {};
  const item = plan.apps[app] ?? sites[site] ?? linkByIndex.get(+link);
  if (item) choose(item, element);
});

document.getElementById("filter")?.addEventListener("input", (event) => {
  const wanted = event.target.value.trim().toLowerCase();
  for (const entry of document.querySelectorAll("article, .section > table > tbody > tr")) {
    entry.hidden = !entry.textContent.toLowerCase().includes(wanted);
    if (wanted && !entry.hidden) entry.closest(".section").open = true;
  }
});

new ResizeObserver(fit).observe(map);
fit();
