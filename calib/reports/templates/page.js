const axis = { gridcolor: "#eef1f4", zerolinecolor: "#cbd2d9", automargin: true, exponentformat: "none" };
const template = {
  layout: {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1f2933" },
    margin: { l: 10, r: 10, t: 10, b: 10 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    xaxis: axis,
    yaxis: axis,
  },
};

// Plotly reads tags in any label, and labels come from users' files.
function asText(key, value) {
  if (typeof value !== "string" || key === "hovertemplate") return value;
  return value.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
}

// A page may hold a thousand charts, so each is drawn when its section is first opened.
function drawCharts(section) {
  if (!section.open) return;
  for (const chart of section.querySelectorAll(".chart:empty")) {
    const figure = JSON.parse(chart.nextElementSibling.textContent, asText);
    Plotly.newPlot(chart, figure.data, { template, ...figure.layout }, { responsive: true, displaylogo: false });
  }
}

for (const section of document.querySelectorAll("main > details")) {
  section.addEventListener("toggle", () => drawCharts(section));
  drawCharts(section);
}
