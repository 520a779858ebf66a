// A figure's card: title, tabs, drawing, caption and data.

const KINDS = {
  chart: { draw: drawChart, table: chartTable },
  raster: { draw: drawRaster, table: rasterTable },
  timeline: { draw: drawTimeline, table: timelineTable },
};

/** The tab that the reader chose, by the first word of a figure's name: twins share theirs. */
const chosenTab = new Map();

function makeCard(key, panel, size, sheet, redrawAll) {
  const family = key.split("-")[0];
  const plot = html("div", { class: "plot" });
  const chosen = () => panel.views.find((v) => v.name === chosenTab.get(family)) ?? panel.views[0];
  const tabs = panel.views.filter((view) => view.name).map((view) => html("button", {
    onclick() {
      chosenTab.set(family, view.name);
      redrawAll();
    },
  }, view.name));
  const save = () => download(`${key}-${sheet.cycle}.csv`, KINDS[chosen().type].table(chosen()));
  const element = html("figure", { id: key, class: `card ${size}` },
    html("div", { class: "head" }, html("h3", {}, panel.title), html("div", {}, ...tabs)),
    plot,
    html("figcaption", {}, panel.caption,
      html("button", { onclick: save, "aria-label": `${panel.title} as CSV` }, "CSV")));
  let drawn = "";

  /** Does nothing unless something that the drawing depends on has changed. */
  function draw() {
    const [view, width] = [chosen(), plot.clientWidth];
    const state = JSON.stringify([view.name, width, view.type === "chart" && [...switchedOff]]);
    if (state === drawn || width < 100) return;
    drawn = state;
    for (const tab of tabs) tab.setAttribute("aria-pressed", tab.textContent === view.name);
    plot.replaceChildren(...KINDS[view.type].draw(view, width, redrawAll, sheet.outlines));
    fill(plot.querySelector("svg"), { role: "img", "aria-label": panel.title }, []);
  }
  return { element, draw };
}

function download(name, table) {
  // A spreadsheet would run text that starts like a formula.
  const quoted = (text) => `"${text.replace(/^[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
  const lines = table.map((row) => `${row.map((c) => (typeof c === "string" ? quoted(c) : c))}\n`);
  const href = URL.createObjectURL(new Blob(lines, { type: "text/csv;charset=utf-8" }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
