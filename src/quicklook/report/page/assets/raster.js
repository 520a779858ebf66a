// Coloured cells, over two axes or on the globe in Mollweide's projection.

const TOP_LEVEL = 255;
const BAR_HEIGHT = 50;
const GLOBE = [
  { label: "Longitude", unit: "°", scale: "linear", low: -180, high: 180 },
  { label: "Latitude", unit: "°", scale: "linear", low: -90, high: 90 },
];

/** A raster's cells, found by their share of its width and of its height from the top. */
function cellsOf(raster) {
  const bytes = atob(raster.levels);
  const { columns } = raster;
  const rows = bytes.length / columns;
  const [xAxis, yAxis] = raster.axes ?? GLOBE;
  const index = (share, count) => Math.min(Math.floor(share * count), count - 1);
  const middle = (share, count) => (index(share, count) + 0.5) / count;
  const [x, y] = [makeScale(xAxis, 0, 1), makeScale(yAxis, 1, 0)];
  return {
    rows, columns, xAxis, yAxis,
    level: (across, down) => bytes.charCodeAt(index(down, rows) * columns + index(across, columns)),
    place: (across, down) => [x.from(middle(across, columns)), y.from(middle(down, rows))],
    value: makeScale(raster.value, 1, TOP_LEVEL).from,
  };
}

// A projection gives, for a share of the picture's height, the share of the cells' height
// and the part of the picture's width, about its middle, that this row fills.
const flat = (down) => [down, 1];

function mollweide(down) {
  const t = Math.asin(1 - 2 * down);
  return [0.5 - Math.asin((2 * t + Math.sin(2 * t)) / Math.PI) / Math.PI, Math.cos(t)];
}

/** The pixel of each level; level 0 is clear. */
function shadesOf(palette) {
  const anchors = palette.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  const bytes = new Uint8ClampedArray(4 * (TOP_LEVEL + 1));
  for (let level = 1; level <= TOP_LEVEL; level++) {
    const along = ((level - 1) / (TOP_LEVEL - 1)) * (anchors.length - 1);
    const below = Math.min(Math.floor(along), anchors.length - 2);
    const mixed = anchors[below].map((c, k) => c + (along - below) * (anchors[below + 1][k] - c));
    bytes.set([...mixed, 255], 4 * level);
  }
  return new Uint32Array(bytes.buffer);
}

/** A canvas of `levelAt(across, down)`, stretched over the scales `x` and `y`. */
function paint(kind, [width, height], x, y, shades, levelAt, projection = flat) {
  const image = new ImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  for (let row = 0; row < height; row++) {
    const [down, part] = projection((row + 0.5) / height);
    for (let column = 0; column < width; column++) {
      const across = 0.5 + ((column + 0.5) / width - 0.5) / part;
      if (across >= 0 && across <= 1) pixels[row * width + column] = shades[levelAt(across, down)];
    }
  }
  const box = { left: x.start, top: y.end, width: x.end - x.start, height: y.start - y.end };
  const style = Object.entries(box).map(([name, pixel]) => `${name}: ${pixel}px`).join(";");
  const canvas = html("canvas", { class: kind, width, height, style });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

function overGlobe(x, y, outlines, magnetic) {
  const [halfWidth, halfHeight] = [(x.end - x.start) / 2, (y.start - y.end) / 2];
  const transform = `translate(${x.start + halfWidth} ${y.end + halfHeight})`
    + ` scale(${halfWidth / page.outlineUnits} ${-halfHeight / page.outlineUnits})`;
  const path = (lines, attributes) =>
    svg("path", { class: "outline", d: lines.map((line) => `M${line}`).join(""), ...attributes });
  const style = `stroke: ${page.magnetic}`;
  const marks = !magnetic ? [] : [
    path(outlines.ovals, { class: "outline ovals", style }),
    path(outlines.magnetic_poles, { class: "outline poles", style }),
  ];
  return svg("g", { transform },
    path(outlines.graticule, { opacity: 0.22 }), path(outlines.coast, { opacity: 0.75 }), ...marks);
}

function drawRaster(raster, width, _redraw, outlines) {
  const cells = cellsOf(raster);
  const shades = shadesOf(page.palettes[raster.palette]);
  const gaps = raster.grey_gaps ? "gaps" : "";
  const projection = raster.axes ? flat : mollweide;
  let x, y, bottom, canvas, lines;
  if (raster.axes) {
    [x, y] = frame(raster.axes, width, Math.min(270, Math.max(190, 0.44 * width)));
    bottom = y.start + 38;
    canvas = paint(`cells ${gaps}`, [cells.columns, cells.rows], x, y, shades, cells.level);
    lines = [bottomAxis(x, y.start, y.start), leftAxis(y, x.start, x.start)];
  } else {
    const radius = Math.floor(Math.min(width, 720) / 4) - 1;
    x = makeScale(GLOBE[0], width / 2 - 2 * radius, width / 2 + 2 * radius);
    y = makeScale(GLOBE[1], 2 * radius + 2, 2);
    bottom = y.start;
    const rows = Math.round(2 * radius * Math.min(devicePixelRatio, 2));
    canvas = paint(`globe ${gaps}`, [2 * rows, rows], x, y, shades, cells.level, projection);
    lines = [overGlobe(x, y, outlines, raster.magnetic)];
  }
  const half = Math.min(170, 0.42 * width);
  const barX = makeScale(raster.value, width / 2 - half, width / 2 + half);
  const barY = { start: bottom + 18, end: bottom + 10 };
  const bar = paint("cells", [TOP_LEVEL, 1], barX, barY, shades, (at) => Math.ceil(at * TOP_LEVEL));
  const picture = svg("svg", { height: bottom + 8 + BAR_HEIGHT },
    ...lines, bottomAxis(barX, barY.start, barY.start));
  explainOnHover(picture, (px, py) => {
    const [down, part] = projection((py - y.end) / (y.start - y.end));
    const across = 0.5 + ((px - x.start) / (x.end - x.start) - 0.5) / part;
    return y.holds(py) && across >= 0 && across <= 1 ? readCell(raster, cells, [across, down]) : [];
  });
  return [canvas, bar, picture];
}

function readCell(raster, cells, shares) {
  const [x, y] = cells.place(...shares);
  const level = cells.level(...shares);
  const bound = { 1: "≤ ", [TOP_LEVEL]: "≥ " }[level] ?? "";
  return [
    tipRow(cells.xAxis.label, reading(cells.xAxis, x)),
    tipRow(cells.yAxis.label, reading(cells.yAxis, y)),
    tipRow(raster.value.label, level ? bound + reading(raster.value, cells.value(level)) : "none"),
  ];
}

function rasterTable(raster) {
  const cells = cellsOf(raster);
  const table = [[cells.xAxis, cells.yAxis, raster.value].map(axisTitle)];
  for (let row = 0.5; row < cells.rows; row++) {
    for (let column = 0.5; column < cells.columns; column++) {
      const shares = [column / cells.columns, row / cells.rows];
      const level = cells.level(...shares);
      if (level === 0) continue;
      const [x, y] = cells.place(...shares).map((value) => Number(value.toFixed(4)));
      table.push([cellOf(cells.xAxis, x), y, Number(cells.value(level).toPrecision(4))]);
    }
  }
  return table;
}
