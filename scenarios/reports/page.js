// Draws each widget from the JSON inside it. Text goes in through textContent only.
"use strict";

const widgets = {};
const PAGE_ROWS = 100;
const PLOT_CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
};

function add(parent, tag, text = "", className = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  child.className = className;
  return child;
}

function styled(layout) {
  const axis = {
    gridcolor: "#edf0f5", zerolinecolor: "#ccd4de", automargin: true,
    title: { standoff: 12, font: { size: 13, color: "#5f6b7a" } },
  };
  const template = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 13, color: "#1b2430" },
    title: { x: 0.015, font: { size: 15, weight: 600 } },
    margin: { l: 60, r: 24, t: layout.title ? 56 : 28, b: 50 },
    hoverlabel: { align: "left", namelength: -1 },
    legend: { title: { font: { size: 13, color: "#5f6b7a" } } },
    xaxis: axis,
    yaxis: axis,
  };
  return { template: { layout: template }, ...layout };
}

// When the window is resized, Plotly takes its height from the box.
widgets.plot = (box, { data, layout, colours }) => {
  box.style.height = `${layout.height + 2}px`;
  return Plotly.newPlot(box, data, styled({ colorway: colours, ...layout }), PLOT_CONFIG);
};

widgets.table = (box, { head, rows }) => {
  const bar = rows.length > PAGE_ROWS ? add(box, "div", "", "bar") : null;
  const table = add(add(box, "div", "", "scroll"), "table", "", head.length ? "" : "pairs");
  const top = add(add(table, "thead"), "tr");
  const side = head.map((_, at) => (rows.some((row) => row[at]?.[1] === "number") ? "right" : ""));
  head.forEach((name, at) => add(top, "th", name, side[at]));
  const body = add(table, "tbody");
  const append = (row) => {
    const line = add(body, "tr");
    row.forEach(([text, style, span], at) => {
      const inner = add(add(line, "td", "", side[at]), span ? "button" : "span", text, style ?? "");
      if (span) {
        inner.title = "Show on the timeline";
        inner.onclick = () => dispatchEvent(new CustomEvent("zoom", { detail: span }));
      }
    });
  };
  if (!bar) return rows.forEach(append);

  const filter = Object.assign(add(bar, "input"), { type: "search", placeholder: "Filter" });
  const status = add(bar, "span", "", "status");
  const more = add(bar, "button", "Show more");
  let matches = rows;
  more.onclick = () => {
    matches.slice(body.rows.length, body.rows.length + PAGE_ROWS).forEach(append);
    status.textContent = `${body.rows.length} of ${matches.length.toLocaleString("en")} rows`;
    more.disabled = body.rows.length === matches.length;
  };
  filter.oninput = () => {
    const wanted = filter.value.trim().toLowerCase();
    matches = rows.filter((row) => row.some(([text]) => text.toLowerCase().includes(wanted)));
    body.replaceChildren();
    more.onclick();
  };
  more.onclick();
};

async function drawWidgets() {
  for (const box of document.querySelectorAll("[data-widget]")) {
    const data = JSON.parse(box.firstChild.textContent);
    box.replaceChildren();
    await widgets[box.dataset.widget](box, data);
  }
  document.body.dataset.ready = "true";
}
