// Lines over two axes.

/** The names of the series that the reader has switched off. */
const switchedOff = new Set();

const keyOf = (series) =>
  html("span", { class: `key ${series.style}`, style: `color: ${series.colour}` });

/** Sheets from before there were error bars have no `sigma`. */
const errorBars = (series) => (series.sigma ?? []).flatMap((sigma, index) =>
  sigma === null ? [] : [{ x: series.x[index], ends: [-sigma, sigma].map((s) => series.y[index] + s) }]);

function drawChart(chart, width, redraw) {
  const listed = chart.series.filter((series) => series.style !== "limit");
  const colours = listed.filter((s) => !switchedOff.has(s.name)).map((s) => s.colour);
  const shown = chart.series.filter((series) => colours.includes(series.colour));
  const height = Math.min(330, Math.max(240, 0.55 * width));
  const all = (name) => shown.flatMap((series) => series[name]);
  const ys = [...all("y"), ...shown.flatMap((series) => errorBars(series).flatMap((bar) => bar.ends))];
  const [x, y] = frame([chart.x, chart.y], width, height - 38, all("x"), ys);
  const [inner, tall] = [x.end - x.start, y.start - y.end];
  const cursor = svg("g");
  // A nested svg clips what it holds.
  const box = { x: x.start - 4, y: y.end, width: inner + 8, height: tall };
  const picture = svg("svg", { height },
    bottomAxis(x, y.start, y.end),
    leftAxis(y, x.start, x.end),
    svg("svg", { ...box, viewBox: Object.values(box).join(" ") },
      ...chart.spans.map((span) => shade(span, x, y)),
      ...shown.map((series, index) => trace(series, index, x, y)),
      cursor));
  explainOnHover(picture, (px) => {
    cursor.replaceChildren();
    return x.holds(px) ? readOut(chart, shown, x, y, px, cursor) : [];
  }, () => cursor.replaceChildren());
  const legend = listed.map((series) => html("button", {
    "aria-pressed": !switchedOff.has(series.name),
    onclick() {
      if (!switchedOff.delete(series.name)) switchedOff.add(series.name);
      redraw();
    },
  }, keyOf(series), series.name));
  return [picture, html("div", { class: "legend" }, ...legend)];
}

function shade(span, x, y) {
  const left = Math.max(x.at(span.low), x.start);
  const width = Math.max(Math.min(x.at(span.high), x.end) - left, 1.5);
  const neutral = span.tone === "neutral";
  return svg("g", {},
    svg("rect", {
      x: left, y: y.end, width, height: y.start - y.end,
      fill: page.tones[span.tone], opacity: neutral ? 0.12 : 0.2,
    }),
    neutral && width > 100 ? label(left + width / 2, y.end + 11, span.text) : "");
}

function trace(series, place, x, y) {
  const has = (index) => drawable(y.axis, series.y[index] ?? null);
  const dotted = series.style === "dots" && series.x.length < (x.end - x.start) / 8;
  const [line, dots] = [[], []];
  series.x.forEach((value, index) => {
    if (!has(index)) return;
    const [cx, cy] = [x.at(value), y.at(series.y[index])];
    line.push(`${has(index - 1) ? "L" : "M"}${cx.toFixed(1)} ${cy.toFixed(1)}`);
    if (dotted || !(has(index - 1) || has(index + 1))) dots.push(svg("circle", { cx, cy, r: 3 }));
  });
  for (const bar of errorBars(series)) line.push(`M${x.at(bar.x)} ${bar.ends.map(y.at).join("V")}`);
  // Limits that coincide show in turns.
  return svg("g", { fill: series.colour, "stroke-dashoffset": 4 * place },
    svg("path", { class: `series ${series.style}`, stroke: series.colour, d: line.join("") }),
    ...dots);
}

/** The tip's rows for the sample nearest to a pixel, which `cursor` is made to mark. */
function readOut(chart, shown, x, y, px, cursor) {
  const sampled = shown.filter((series) => series.style !== "limit");
  if (sampled.length === 0) return [];
  const nearer = (a, b) => (Math.abs(x.at(b) - px) < Math.abs(x.at(a) - px) ? b : a);
  const at = sampled[0].x.reduce(nearer);
  const cx = x.at(at);
  cursor.append(svg("line", { class: "cursor", x1: cx, x2: cx, y1: y.start, y2: y.end }));
  const rows = [tipRow(chart.x.label, reading(chart.x, at))];
  for (const series of sampled) {
    const value = series.y[series.x.indexOf(at)] ?? null;
    const sigma = series.sigma?.[series.x.indexOf(at)];
    const error = sigma ? ` ± ${shortNumber(sigma, 2)}` : "";
    if (value !== null) rows.push(tipRow(series.name, reading(chart.y, value) + error, keyOf(series)));
    if (drawable(chart.y, value)) {
      cursor.append(svg("circle", { cx, cy: y.at(value), r: 3.5, fill: series.colour }));
    }
  }
  const alarms = spansAt(chart.spans, x, px).filter((span) => span.tone !== "neutral");
  return [...rows, ...alarms.map((span) => html("div", {}, span.text))];
}

function spansAt(spans, x, px) {
  return spans.filter((span) => x.at(span.low) - 4 <= px && px <= x.at(span.high) + 4).slice(0, 3);
}

function chartTable(chart) {
  const hasErrors = chart.series.some((series) => series.sigma?.length);
  const rows = chart.series.flatMap((series) => series.x.map((x, index) =>
    [series.name, cellOf(chart.x, x), series.y[index], ...(hasErrors ? [series.sigma[index]] : [])]));
  return [["Series", axisTitle(chart.x), axisTitle(chart.y), ...(hasErrors ? ["Sigma"] : [])], ...rows];
}

function cellOf(axis, value) {
  return axis.scale === "time" ? new Date(1000 * value).toISOString() : value;
}
