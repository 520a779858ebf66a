// Scales, ticks and numbers.

const MINUTE = 60, HOUR = 3600, DAY = 86400;
const TIME_STEPS = [
  ...[1, 5, 15, 30].map((n) => n * MINUTE),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR),
  ...[1, 2, 4, 7, 14, 28, 56, 112, 364].map((n) => n * DAY),
];
const MOST_DECADES = 18;

const utc = (seconds) => new Date(1000 * seconds).toISOString().slice(0, 19).replace("T", " ");
const axisTitle = (axis) => (axis.unit ? `${axis.label} (${axis.unit})` : axis.label);

function shortNumber(value, digits = 3) {
  const size = Math.abs(value);
  if (size === 0 || (size >= 1e-3 && size < 1e6)) {
    return String(Number(value.toPrecision(digits))).replace("-", "−");
  }
  const [mantissa, exponent] = value.toExponential(digits - 1).split("e");
  const raised = String(Number(exponent)).replace(/./g, (c) => RAISED[c] ?? "⁻");
  return `${Number(mantissa) === 1 ? "" : `${shortNumber(Number(mantissa), digits)}×`}10${raised}`;
}

function reading(axis, value) {
  if (axis.scale === "time") return `${utc(value)} UTC`;
  const number = axis.scale === "whole" ? String(Math.round(value)) : shortNumber(value);
  return `${number} ${axis.unit}`.trim();
}

const drawable = (axis, value) => value !== null && (axis.scale !== "log" || value > 0);

/** Map an axis onto the pixels from `start` to `end`; `values` give the limits that it lacks. */
function makeScale(axis, start, end, values = [], margin = 0) {
  const isLog = axis.scale === "log";
  const [warp, unwarp] = isLog ? [Math.log10, (v) => 10 ** v] : [(v) => v, (v) => v];
  const known = values.filter((value) => drawable(axis, value)).map(warp);
  const most = axis.high === null ? (known.length ? Math.max(...known) : 1) : warp(axis.high);
  const least = axis.low !== null ? warp(axis.low)
    : Math.max(Math.min(most, ...known), isLog ? most - MOST_DECADES : -Infinity);
  const room = isLog ? Math.max(margin * (most - least), (0.4 - most + least) / 2)
    : most > least ? margin * (most - least) : 1;
  const low = axis.low === null ? least - room : least;
  const high = axis.high === null ? most + room : most;
  return {
    axis, start, end,
    limits: [unwarp(Math.min(low, high)), unwarp(Math.max(low, high))],
    at: (value) => start + ((warp(value) - low) / (high - low)) * (end - start),
    from: (pixel) => unwarp(low + ((pixel - start) / (end - start)) * (high - low)),
    holds: (pixel) => (pixel - start) * (pixel - end) <= 0,
  };
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step - 1e-9);
  const count = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: count }, (_, index) => (first + index) * step);
}

/** Pairs of value and text, at least about `spacing` pixels apart. */
function ticks({ axis, start, end, limits: [low, high] }, spacing) {
  const count = Math.max(2, Math.abs(end - start) / spacing);
  const least = (high - low) / count;
  const named = (values) => values.map((value) => [value, shortNumber(value, 6)]);
  if (axis.scale === "time") {
    const step = TIME_STEPS.find((s) => s >= least) ?? TIME_STEPS.at(-1);
    const day = { day: "numeric", month: "short", timeZone: "UTC" };
    return multiples(step, low, high).map((t) => [
      t, t % DAY ? utc(t).slice(11, 16) : new Date(1000 * t).toLocaleDateString("en-GB", day),
    ]);
  }
  if (axis.scale === "log" && high > 4 * low) {
    const [bottom, top] = [Math.log10(low), Math.log10(high)];
    const perDecade = count / (top - bottom);
    const factors = perDecade > 8 ? [1, 1.5, 2, 3, 5, 7]
      : perDecade > 3 || top - bottom < 1.3 ? [1, 2, 5]
      : perDecade > 2 || top - bottom < 2 ? [1, 3] : [1];
    const values = multiples(Math.ceil(1 / perDecade), bottom - 1, top)
      .flatMap((exponent) => factors.map((factor) => factor * 10 ** exponent));
    return named(values.filter((value) => value >= low && value <= high));
  }
  const decade = 10 ** Math.floor(Math.log10(least));
  const steps = axis.unit === "°" ? [30, 60, 90, 180] : [1, 2, 5, 10].map((f) => f * decade);
  const step = steps.find((s) => s >= least);
  return named(multiples(axis.scale === "whole" ? Math.max(1, step) : step, low, high));
}

/** The ticks and title below a plot, with rules up to `top`. */
function bottomAxis(x, bottom, top) {
  const longest = Math.max(...ticks(x, 50).map(([, text]) => text.length));
  return svg("g", {},
    ...ticks(x, Math.max(50, 11 * longest)).flatMap(([value, text]) => [
      svg("line", { class: "rule", x1: x.at(value), x2: x.at(value), y1: top, y2: bottom + 4 }),
      label(x.at(value), bottom + 13, text),
    ]),
    label((x.start + x.end) / 2, bottom + 30, axisTitle(x.axis)));
}

/** The ticks and title left of a plot, with rules as far as `right`. */
function leftAxis(y, left, right) {
  return svg("g", {},
    ...ticks(y, 30).flatMap(([value, text]) => [
      svg("line", { class: "rule", x1: left - 4, x2: right, y1: y.at(value), y2: y.at(value) }),
      label(left - 7, y.at(value), text, "end"),
    ]),
    svg("g", { transform: "rotate(-90)" }, label(-(y.start + y.end) / 2, 7, axisTitle(y.axis))));
}

/** The scales of a plot's two axes, with room at the left for the longest tick. */
function frame([xAxis, yAxis], width, bottom, xs = [], ys = []) {
  const y = makeScale(yAxis, bottom, 8, ys, 0.06);
  const left = 26 + 6.5 * Math.max(2, ...ticks(y, 30).map(([, text]) => text.length));
  return [makeScale(xAxis, left, width - 16, xs), y];
}
