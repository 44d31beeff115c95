// Charts are SVG, drawn at the width that they get. A value holds for its whole step, and null leaves a gap.

const RIGHT = 14, TOP = 10, BOTTOM = 44;
let patterns = 0;

function responsive(height, draw) {
  const holder = element("div", { class: "plot" });
  holder.style.minHeight = `${height}px`;
  let drawnWidth = 0;
  const observer = new ResizeObserver(() => {
    const width = holder.clientWidth;
    if (!holder.isConnected) observer.disconnect();
    if (!width || width === drawnWidth) return;
    drawnWidth = width;
    holder.replaceChildren(filled(draw(width), { viewBox: `0 0 ${width} ${height}`, height, role: "img" }, []));
  });
  observer.observe(holder);
  return holder;
}

function valueTicks(values, count, fromZero) {
  const known = values.filter((value) => value !== null);
  let low = known.reduce((a, b) => Math.min(a, b), Infinity), high = known.reduce((a, b) => Math.max(a, b), -Infinity);
  if (fromZero || !(high - low > 1e-6 * Math.max(high, -low))) [low, high] = [Math.min(low, 0), Math.max(high, 0)];
  if (low === high) high = 1;
  const rough = (high - low) / count;
  const size = [1, 2, 5, 10].map((each) => each * 10 ** Math.floor(Math.log10(rough))).find((each) => each >= rough);
  const first = Math.floor(low / size), last = Math.ceil(high / size);
  return Array.from({ length: last - first + 1 }, (_, index) => (first + index) * size);
}

// The densest round labels that fit: hours that divide a day, first days of months, or else every nth.
function labelledSteps(labels, room) {
  const steps = [...labels.keys()];
  const fits = Math.max(2, room / (7 * labels[0].length + 16));
  if (steps.length <= fits) return steps;
  const where = (pattern, test) => steps.filter((step) => test(Number(pattern.exec(labels[step])?.[1])));
  const round = [
    ...[1, 2, 3, 4, 6, 12].map((hours) => where(/^(\d\d):00/, (hour) => hour % hours === 0)),
    ...[1, 2, 3, 6].map((months) => where(/-(\d\d)-01$/, (month) => (month - 1) % months === 0)),
  ];
  const apart = (each) => each.length > 1 && each.slice(1).every((step, i) => step - each[i] >= steps.length / fits);
  return round.find(apart) ?? steps.filter((step) => step % Math.ceil(steps.length / fits) === 0);
}

function timeAxis(axis, x, bottom) {
  const count = axis.labels.length, right = x(count), centre = axis.title === "Day" ? 0.5 : 0;
  const tick = (step) => {
    const at = x(step + centre), label = axis.labels[step];
    return [shape("path", { d: `M${at},${bottom}v5`, class: "tick" }),
      shape("text", { x: Math.min(at, right + RIGHT - 3.8 * label.length), y: bottom + 19, class: "middle" }, label)];
  };
  return shape("g", {}, labelledSteps(axis.labels, right - x(0)).map(tick),
    shape("text", { x: (x(0) + right) / 2, y: bottom + 38, class: "middle" }, axis.title));
}

// Runs of steps without a gap, each as the corners of a staircase.
function stairs(values, x, y) {
  const runs = [[]];
  values.forEach((value, step) => {
    if (value === null) runs.push([]);
    else runs.at(-1).push(...[step, step + 1].map((edge) => `${x(edge).toFixed(1)},${y(value).toFixed(1)}`));
  });
  return runs.filter((run) => run.length);
}

function area({ colour, hatched }, d) {
  if (!hatched) return shape("path", { d, fill: colour });
  const id = `hatch-${patterns++}`;
  return shape("g", {},
    shape("pattern", { id, width: 5, height: 5, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" },
      shape("rect", { width: 2, height: 5, fill: colour })),
    shape("path", { d, fill: `url(#${id})` }));
}

const stroke = ({ colour, dash = "none", weight = 2 }, d) =>
  shape("path", { d, fill: "none", stroke: colour, "stroke-width": weight, "stroke-dasharray": dash });

const keyed = (item) => [
  shape("svg", { width: 18, height: 12 }, item.low ? area(item, "M0,0h18v12h-18z") : stroke(item, "M0,6h18")),
  item.name,
];

function stacked(layers) {
  const above = [], below = [];
  return layers.map((layer) => {
    const side = layer.values.reduce((a, b) => a + b, 0) < 0 ? below : above;
    const low = layer.values.map((value, step) => (value === null ? null : side[step] ?? 0));
    const high = layer.values.map((value, step) => (value === null ? null : (side[step] = low[step] + value)));
    return { ...layer, low, high };
  });
}

function followPointer(picture, x, count, bottom, describe, open) {
  const cursor = shape("rect", { class: "cursor", y: TOP, height: bottom - TOP, width: 0 });
  const position = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(picture.getScreenCTM().inverse());
  const stepAt = (event) => Math.floor((position(event).x - x(0)) / (x(1) - x(0)));
  picture.append(cursor);
  picture.onpointerleave = () => {
    readout.hidden = true;
    cursor.setAttribute("width", 0);
  };
  picture.onpointermove = (event) => {
    const step = stepAt(event);
    if (step < 0 || step >= count) return picture.onpointerleave();
    filled(cursor, { x: x(step), width: x(1) - x(0) }, []);
    showReadout(event, ...describe(step, position(event).y));
  };
  if (open) filled(picture, { class: "opens" }, []).onclick = (event) => open(stepAt(event));
  return picture;
}

// `layers` are stacked, `bands` lie between `low` and `high`, and `lines` go on top. `named` gives one alone a legend.
function chart({ axis, title, height = 260, layers = [], bands = [], lines = [], fromZero = true, ceiling = Infinity, open,
  named = false }) {
  const areas = [...stacked(layers), ...bands];
  const curves = lines.filter((line) => line.values?.some((value) => value !== null));
  const values = [...areas.flatMap((each) => [...each.low, ...each.high]), ...curves.flatMap((each) => each.values)];
  const withRoom = values.filter((value) => Math.abs(value) <= ceiling);
  const highest = withRoom.reduce((a, b) => Math.max(a, b), 0), lowest = withRoom.reduce((a, b) => Math.min(a, b), 0);
  if (values.some((value) => value > ceiling)) withRoom.push(1.5 * highest);
  if (values.some((value) => value < -ceiling)) withRoom.push(lowest - 0.5 * highest);
  const ticks = valueTicks(withRoom, height / 40, fromZero);
  const count = axis.labels.length, bottom = height - BOTTOM;
  const [power, suffix] = [[12, "T"], [9, "B"], [6, "M"]].find(([each]) => Math.max(-ticks[0], ticks.at(-1)) >= 10 ** each) ?? [0, ""];
  // Ticks that lie close together need more decimals.
  const decimals = { maximumFractionDigits: Math.min(9, Math.max(0, power - Math.floor(Math.log10(ticks[1] - ticks[0]) + 1e-6))) };
  const tickText = (value) => (value ? `${(value / 10 ** power).toLocaleString("en", decimals)}${suffix}` : "0");
  const y = (value) => Math.max(-2, bottom - Math.max(0, (value - ticks[0]) / (ticks.at(-1) - ticks[0])) * (bottom - TOP));
  const reading = (item, step) =>
    (item.values ? [item.values[step]] : [item.low[step], item.high[step]])
      .filter((value) => value !== null).map(formatted).join(" to ");
  const describe = (step) => {
    const rows = [...curves, ...[...areas].reverse()].map((item) => [keyed(item), reading(item, step)]);
    const known = rows.filter(([, text]) => text);
    return [`${axis.labels[step]}: ${known.length ? title : "no results"}`, known];
  };
  const plot = responsive(height, (width) => {
    const left = 74, x = (step) => left + (step / count) * (width - left - RIGHT);
    const outline = ({ low, high }) => {
      const floors = stairs(low, x, y);
      return stairs(high, x, y).map((run, index) => `M${run.join(" ")} ${floors[index].reverse().join(" ")}z`).join("");
    };
    const thin = width / count < 5 ? { weight: 1.2 } : {};
    const picture = shape("svg", { "aria-label": `${title} by ${axis.title}` },
      ticks.map((value) => [shape("path", { d: `M${left},${y(value)}H${x(count)}`, class: value ? "grid" : "tick" }),
        shape("text", { x: left - 6, y: y(value) + 4, class: "end" }, tickText(value))]),
      shape("text", { x: -(TOP + bottom) / 2, y: 12, transform: "rotate(-90)", class: "middle" }, title),
      timeAxis(axis, x, bottom),
      areas.map((each) => area(each, outline(each))),
      curves.map((each) => stroke({ ...each, ...thin }, stairs(each.values, x, y).map((run) => `M${run.join(" ")}`).join(""))));
    return followPointer(picture, x, count, bottom, describe, open);
  });
  const legend = [...curves, ...areas].map((item) => element("span", {}, keyed(item)));
  return element("figure", {}, (named || legend.length > 1) && element("div", { class: "legend" }, legend), plot);
}

// A row is [name, colour, for each step a digit from 0 to 9, or "s" for a thin line, or "x" for an alarm].
function stripChart(title, axis, rows, explain) {
  const rowHeight = rows.length > 15 ? 14 : 22, count = axis.labels.length, bottom = TOP + rows.length * rowHeight;
  const longest = Math.max(...rows.map(([name]) => name.length));
  return element("figure", {}, responsive(bottom + BOTTOM, (width) => {
    const left = Math.max(74, Math.min(width * 0.35, 7 * longest + 12)), letters = Math.floor((left - 8) / 7);
    const x = (step) => left + (step / count) * (width - left - RIGHT);
    const row = ([name, colour, digits], index) => {
      const top = TOP + index * rowHeight;
      const cell = (first, length, paint) =>
        shape("rect", { x: x(first), width: x(length) - left, y: top, height: rowHeight - 2, ...paint });
      const label = name.length > letters ? `${name.slice(0, letters - 5)}…${name.slice(-4)}` : name;
      return [shape("text", { x: left - 6, y: top + rowHeight / 2 + 3, class: "end small" }, label),
        cell(0, count, { class: "off" }),
        ...[...digits.matchAll(/s+/g)].map((run) =>
          cell(run.index, run[0].length, { fill: colour, y: top + rowHeight / 2 - 2, height: 2 })),
        ...[...digits.matchAll(/x+/g)].map((run) => cell(run.index, run[0].length, { class: "alarm" })),
        ...[...digits.matchAll(/([1-9])\1*/g)].map((run) =>
          cell(run.index, run[0].length, { fill: colour, "fill-opacity": 0.4 + (0.6 * run[1]) / 9 }))];
    };
    const describe = (step, y) => {
      const index = Math.max(0, Math.min(rows.length - 1, Math.floor((y - TOP) / rowHeight)));
      return [rows[index][0], explain(index, step)];
    };
    const picture = shape("svg", { "aria-label": title },
      shape("g", { "shape-rendering": "crispEdges" }, rows.map(row)), timeAxis(axis, x, bottom));
    return followPointer(picture, x, count, bottom, describe);
  }));
}

function commitmentChart(axis, rows, explain) {
  return stripChart("Commitment", axis, rows, (index, step) => {
    const digit = rows[index][2][step], share = Math.round((100 * digit) / 9);
    return [[axis.labels[step], share ? explain(share) : digit === "s" ? "off, on standby" : "off"]];
  });
}

// A row is a string with a digit for each cell: 0 is empty, and the others pick a shade.
function heatMap({ name, note: scale, rows }, shades) {
  const cells = (digit) => rows.flatMap((row, y) => [...row.matchAll(new RegExp(`${digit}+`, "g"))]
    .map((run) => `M${run.index},${y}h${run[0].length}v1H${run.index}`)).join("");
  return element("figure", {}, element("figcaption", {}, element("strong", {}, name), note(scale)),
    shape("svg", { viewBox: `0 0 ${rows.length} ${rows.length}`, role: "img", "aria-label": `Heat map of ${name}` },
      shades.map((fill, index) => shape("path", { d: cells(index + 1), fill }))));
}
