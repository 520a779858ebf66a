// Spans of time, in lanes.

const LANE_HEIGHT = 20;
const LETTER_WIDTH = 7;

function drawTimeline(timeline, width) {
  const lanes = Object.entries(timeline.lanes);
  const room = Math.floor((0.38 * width) / LETTER_WIDTH);
  const names = lanes.map(([name]) => (name.length > room ? `${name.slice(0, room - 1)}…` : name));
  const longest = Math.max(...names.map((name) => name.length));
  const x = makeScale(timeline.x, 12 + LETTER_WIDTH * longest, width - 16);
  const bottom = lanes.length * LANE_HEIGHT;
  const bars = lanes.flatMap(([, spans], lane) => {
    const middle = (lane + 0.5) * LANE_HEIGHT;
    return [
      label(x.start - 8, middle, names[lane], "end"),
      svg("line", { class: "rule", x1: x.start, x2: x.end, y1: middle, y2: middle }),
      ...spans.map((span) => {
        const [left, right] = [span.low, span.high]
          .map((time) => Math.min(Math.max(x.at(time), x.start), x.end));
        // Runs of data stop a pixel short, so that the briefest gap shows.
        const length = span.tone === "data" ? Math.max(right - left - 1, 1) : Math.max(right - left, 3);
        return svg("rect", {
          x: left, y: middle - 6, width: length, height: 12, rx: 1.5, fill: page.tones[span.tone],
        });
      }),
    ];
  });
  const picture = svg("svg", { height: bottom + 38 }, bottomAxis(x, bottom, 0), ...bars);
  explainOnHover(picture, (px, py) => {
    const [, spans] = lanes[Math.floor(py / LANE_HEIGHT)] ?? [null, []];
    return spansAt(spans, x, px).map((span) =>
      html("div", {}, span.text, html("small", {}, `${utc(span.low)} to ${utc(span.high)} UTC`)));
  });
  return [picture];
}

function timelineTable(timeline) {
  const rows = Object.entries(timeline.lanes).flatMap(([name, spans]) => spans.map((span) =>
    [name, cellOf(timeline.x, span.low), cellOf(timeline.x, span.high), span.text]));
  return [["Lane", "Start (UTC)", "End (UTC)", "Text"], ...rows];
}
