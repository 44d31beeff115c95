// Which lines bind, the prices by bus, and where power is short, left over or curtailed.

const MOST_BUS_LINES = 6;
const plural = (count, one, many) => `${formatted(count)} ${count === 1 ? one : many}`;

function linesSection(axis, { count, binding, rows, table: facts }) {
  if (!binding) return section("Lines", note(`No line reaches a limit, of ${formatted(count)}.`));
  const explain = (index, step) => {
    const { ends, lost, mw, limit_mw, shadow_price, overload_mw } = rows[index];
    const values = [[`${ends} (MW)`, mw[step]], ["Limit (MW)", limit_mw[step]], ["Shadow price", shadow_price[step]],
      ["Overload (MW)", overload_mw[step] || null]];
    return [[axis.labels[step], rows[index].digits[step] === "0" ? "within its limits" : "binds"],
      ...values.filter(([, value]) => value !== null).map(([key, value]) => [key, formatted(value)]),
      ...(lost[step] ? [["After the loss of", lost[step]]] : [])];
  };
  const cut = binding > rows.length ? ` These are the worst ${rows.length}; the other ${formatted(binding - rows.length)} are in flows.parquet.` : "";
  const red = rows.some((row) => row.digits.includes("x")) ? " Red is an overload." : "";
  return section("Lines",
    note(`Lines at a limit: ${formatted(binding)} of ${formatted(count)}.${cut} Darker is a higher shadow price, ` +
      `which is what one more MW of limit would save in an hour.${red}`),
    stripChart("Lines at a limit", axis, rows.map((row) => [row.name, BLUE, row.digits]), explain),
    table(facts), note("Flow and limit are those of the line's worst step, before any loss."));
}

function busPriceSection(axis, { count, buses, lowest, p10, median, p90, highest, table: extremes }) {
  const colours = [BLUE, ORANGE, "#009e73", PURPLE, "#e69f00", BLACK];
  // Where prices agree, the thinner lines let the others show.
  const drawn = (some) => some.map((bus, index) => ({ ...bus, colour: colours[index], weight: 1.2 + 0.6 * (some.length - 1 - index) }));
  const bands = [{ name: "All buses", colour: PALE, low: lowest, high: highest },
    { name: "The middle 80%", colour: "#9cc7e6", low: p10, high: p90 }];
  const plot = (parts) => priceChart([...lowest, ...median, ...highest], { axis, named: true, height: 300, ...parts });
  const show = (matches) => {
    if (!matches) return plot({ bands, lines: [{ name: "Median", colour: BLUE, values: median }] });
    const found = buses.filter((bus) => matches(bus.name)).sort((a, b) => a.name.length - b.name.length);
    const lines = drawn(found.slice(0, MOST_BUS_LINES));
    return [note(`Matching buses: ${formatted(found.length)}. Shown: ${lines.length}.`), ...plot({ bands: [bands[0]], lines })];
  };
  const listed = extremes.rows.length;
  return section("Prices by bus",
    buses.length < count && note(`Of ${formatted(count)} buses, the ${formatted(buses.length)} with the highest and ` +
      "lowest prices can be searched. All are in buses.parquet."),
    count > MOST_BUS_LINES ? searchable("Find a bus", show) : plot({ lines: drawn(buses) }),
    table(extremes),
    listed < count && note(`The ${listed / 2} dearest and the ${listed / 2} cheapest; ${formatted(count - listed)} lie between them.`));
}

function missesSection(axis, misses) {
  const colours = { Shortfall: RED, Surplus: PURPLE, Curtailed: "#009e73" };
  const panel = ({ kind, count, mwh, restMwh, rows }) => element("div", { class: "panel" },
    element("h3", {}, `${kind}: ${mwh} MWh at ${plural(count, "bus", "buses")}`),
    count > rows.length && note(`Left out: ${plural(count - rows.length, "bus", "buses")} with ${restMwh} MWh in all.`),
    stripChart(kind, axis, rows.map((row) => [row.name, colours[kind], row.digits]),
      (index, step) => [[axis.labels[step], `${formatted(rows[index].mw[step])} MW`]]));
  return section("Where power is short or unused", note("Darker is more power."), misses.map(panel));
}

const networkSections = (axis, { lines, prices, misses }) =>
  [linesSection(axis, lines), prices && busPriceSection(axis, prices), misses.length && missesSection(axis, misses)];

function rangeLinesSection(axis, open, { count, hours, table: lines }) {
  const more = count - lines.rows.length;
  return section("Lines", count ? [
    chart({ axis, open, title: "Line-hours at a limit", height: 200, layers: [{ name: "At a limit", colour: BLUE, values: hours }] }),
    table(lines), more && note(`Left out: ${plural(more, "other line", "other lines")} that reached a limit.`),
  ] : note("No line reaches a limit."));
}
