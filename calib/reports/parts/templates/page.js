// Charts

// On a touch screen, a drag scrolls the page until the reader picks a tool.
const dragmode = matchMedia("(pointer: coarse)").matches ? false : "zoom";
const config = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "zoom2d", "resetScale2d"]] };

// Plotly reads tags in any label, and labels come from users' files.
function asText(key, value) {
  if (typeof value !== "string" || key === "hovertemplate") return value;
  return value.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
}

// A page may hold a thousand charts, so each is drawn when its section is first opened.
function drawCharts(within) {
  for (const chart of within.querySelectorAll(".chart:empty")) {
    if (chart.closest("details:not([open])")) continue;
    const figure = JSON.parse(chart.nextElementSibling.textContent, asText);
    Plotly.newPlot(chart, figure.data, { template, dragmode, ...figure.layout }, config);
  }
}

// Tables

// A cell sorts by the number that it starts with, if it has one.
function sortKey(cell) {
  const text = cell.textContent.trim();
  const number = parseFloat(text.replaceAll(",", ""));
  return Number.isNaN(number) ? text : number;
}

// Numbers go largest first and names from A; a second click reverses that. Blanks stay last.
function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const rows = [...body.rows].map((row) => ({ row, key: sortKey(row.cells[heading.cellIndex]) }));
  const was = heading.getAttribute("aria-sort");
  const descending = was ? was === "ascending" : rows.some(({ key }) => typeof key === "number");
  const order = (a, b) => (typeof a === "number" && typeof b === "number" ? a - b : `${a}`.localeCompare(`${b}`));
  rows.sort((a, b) => (a.key === "") - (b.key === "") || order(a.key, b.key) * (descending ? -1 : 1));
  body.append(...rows.map(({ row }) => row));
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
}

// On a phone, some tables are shown as cards, whose values need their headings beside them.
function labelValues(within) {
  for (const table of within.querySelectorAll(".explained")) {
    if (table.closest("details:not([open])")) continue;
    for (const cell of table.querySelectorAll("td:not(.named)")) {
      if (cell.textContent.trim()) cell.dataset.heading = table.rows[0].cells[cell.cellIndex].textContent;
    }
  }
}

// The map

const map = document.querySelector(".map");

function colourBy(choice) {
  const choices = [...map.querySelectorAll(".choices button")];
  const chosen = choices.indexOf(choice);
  choices.forEach((button, index) => button.setAttribute("aria-pressed", index === chosen));
  map.querySelectorAll(".key").forEach((key, index) => (key.hidden = index !== chosen));
  for (const cell of map.querySelectorAll("[data-shades]")) {
    [cell.textContent, cell.style.backgroundColor] = JSON.parse(cell.dataset.shades)[chosen];
  }
}

// Unfold the section that an address names.
function goTo(hash) {
  const target = document.getElementById(hash.slice(1));
  if (!target) return;
  for (let part = target.closest("details"); part; part = part.parentElement.closest("details")) part.open = true;
  target.scrollIntoView();
}

if (map) {
  const back = document.querySelector(".back");
  new IntersectionObserver((changes) => {
    back.hidden = changes.at(-1).isIntersecting || !location.hash.startsWith("#place");
  }).observe(map);
}

document.addEventListener("click", ({ target }) => {
  const [heading, choice, link] = [".sortable th", ".choices button", "a[href^='#']"].map((s) => target.closest(s));
  if (heading) sortBy(heading);
  if (choice) colourBy(choice);
  if (link) goTo(link.hash);
});
for (const show of [drawCharts, labelValues]) {
  document.addEventListener("toggle", ({ target }) => show(target), true);
}
addEventListener("hashchange", () => goTo(location.hash));
goTo(location.hash);
drawCharts(document);
labelValues(document);
