// Lay out a cycle's figures, and step through the cycles. The address names an earlier one.

const LAYOUT = {
  "": { "degree-variances": "half", "noise-in-time": "half", timeline: "full" },
  Progress: { "cumulative-error": "", "error-by-cycle": "", "degree-by-cycle": "" },
  Gradiometer: { "noise-spectra": "half", spectrogram: "half", trace: "half", "noise-by-cycle": "half" },
  Instrument: { instrument: "half", "instrument-by-cycle": "half" },
  Residuals: {
    "residuals-ascending": "half", "residuals-descending": "half",
    "rms-ascending": "half", "rms-descending": "half", "residuals-in-time": "full",
  },
  Field: { geoid: "half", "geoid-difference": "half", errors: "half", contributions: "half" },
  Observations: { zz: "half", torus: "half" },
};
const latest = { ...page.sheet, summary: byId("summary").innerHTML, details: byId("details").innerHTML };
const lastIndex = page.cycles.length - 1;
let cards = [];
let shown = latest;

const redrawAll = () => cards.forEach((card) => card.draw());

function wantedIndex() {
  const index = page.cycles.findIndex(({ cycle }) => location.hash === `#cycle=${cycle}`);
  return index < 0 ? lastIndex : index;
}

/** The figures across cycles, with the shown cycle marked unless it is the latest. */
function acrossCycles(sheet) {
  const mark = { low: sheet.cycle - 0.15, high: sheet.cycle + 0.15, tone: "data", text: "Shown" };
  const panels = structuredClone(page.acrossCycles);
  if (sheet !== latest) for (const panel of Object.values(panels)) panel.views[0].spans.push(mark);
  return panels;
}

function show(sheet) {
  if (sheet !== shown) {
    // This is the one place for markup; it was escaped when the sheet was written.
    byId("summary").innerHTML = sheet.summary;
    byId("details").innerHTML = sheet.details;
    shown = sheet;
  }
  const panels = { ...sheet.panels, ...acrossCycles(sheet) };
  cards = [];
  const parts = Object.entries(LAYOUT).flatMap(([title, sizes]) => {
    const row = Object.keys(sizes).filter((key) => key in panels)
      .map((key) => makeCard(key, panels[key], sizes[key], sheet, redrawAll));
    cards.push(...row);
    const grid = html("div", { class: "grid" }, ...row.map((card) => card.element));
    return row.length === 0 ? [] : title ? [html("h2", {}, title), grid] : [grid];
  });
  if (!sheet.outlines) {
    const text = "This cycle is shown from its report, which holds no maps and no residuals.";
    parts.push(html("p", { class: "note" }, text));
  }
  // Empty cards are short: hold the height until they are drawn, or the page would scroll.
  const figures = byId("figures");
  figures.style.minHeight = `${figures.offsetHeight}px`;
  figures.replaceChildren(...parts);
  redrawAll();
  figures.style.minHeight = "";
}

/** Each script in cycles/ calls this. */
function receiveSheet(sheet) {
  if (sheet.cycle !== page.cycles[wantedIndex()].cycle) return;
  if (sheet.format === latest.format) show(sheet);
  else showMissing(sheet.cycle);
}

function showMissing(cycle) {
  const note = html("p", { class: "note" }, `Cycle ${cycle} is not in the folder of this page.`);
  show({ cycle, summary: note.outerHTML, details: "", panels: {}, outlines: latest.outlines });
}

function showWanted() {
  const index = wantedIndex();
  const { cycle, status } = page.cycles[index];
  byId("slider").value = index;
  byId("earlier").disabled = index === 0;
  byId("later").disabled = byId("latest").disabled = index === lastIndex;
  fill(byId("position"), { class: status }, []).value = `Cycle ${cycle} of ${latest.cycle}`;
  if (index === lastIndex) return show(latest);
  const script = html("script", {
    src: `cycles/${String(cycle).padStart(6, "0")}.js`,
    onload: () => script.remove(),
    onerror: () => wantedIndex() === index && showMissing(cycle),
  });
  document.head.append(script);
}

function stepTo(index) {
  if (index < 0 || index > lastIndex) return;
  location.replace(index === lastIndex ? "#latest" : `#cycle=${page.cycles[index].cycle}`);
}

/** An incident's link opens its figure at the tab of its component. The address keeps the cycle. */
function showPicture(event) {
  const link = event.target.closest("a[data-tabs]");
  if (!link) return;
  event.preventDefault();
  const figure = byId(link.getAttribute("href").slice(1)) ?? byId("timeline");
  const words = link.dataset.tabs.replace("sst", "energy").split(" ");
  const fits = ({ textContent: name }) =>
    words.some((word) => name.split(" ").includes(word) || name === word.replace("_", " "));
  [...figure.querySelectorAll(".head button")].find(fits)?.click();
  figure.scrollIntoView({ block: "center" });
  figure.animate({ boxShadow: ["0 0 0 4px var(--link)", "none"] }, 2000);
}

byId("summary").addEventListener("click", showPicture);
byId("stepper").hidden = lastIndex === 0;
byId("slider").max = lastIndex;
byId("slider").oninput = ({ target }) => stepTo(Number(target.value));
byId("earlier").onclick = () => stepTo(wantedIndex() - 1);
byId("later").onclick = () => stepTo(wantedIndex() + 1);
byId("latest").onclick = () => stepTo(lastIndex);
addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  const taken = event.altKey || event.metaKey || event.target === byId("slider");
  if (step && !taken) stepTo(wantedIndex() + step);
});
addEventListener("hashchange", showWanted);
showWanted();
// A scrollbar may come or go with the drawing itself, so wait for the next frame.
new ResizeObserver(() => requestAnimationFrame(redrawAll)).observe(byId("figures"));
if (location.protocol.startsWith("http")) follow(() => wantedIndex() === lastIndex);
