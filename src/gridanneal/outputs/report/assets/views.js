// The overview, a day, and the way between them. The address's fragment names the day.

const report = JSON.parse(document.getElementById("data").textContent);
const days = Object.keys(report.days);
const BLACK = "#000", BLUE = "#0072b2", ORANGE = "#d55e00", PURPLE = "#aa4499", RED = "#e0000f", PALE = "#d5e8f5";
const MARKET_COLOURS = ["#e69f00", "#009e73", PURPLE, "#555555"];
const MOST_ROWS = 60, MOST_FANS = 4;
const KINDS = { demand: "Demand", renewable: "Renewable" };
const CANDIDATES = "Of the valid plans that best meet the expected load, the lowest in expected cost is selected. " +
  "A gap is proven, and holds within its " +
  "own model. A relaxed plan assumes levels that nobody controls: judge it by its expected cost and implied storage.";

function commitmentSection({ axis, commitment: { fleet, running, starts, fastStarts, units, groups } }) {
  const show = (matches) => {
    if (groups && !matches) {
      return [note("Too many for a row each, so units of one fuel with similar hours share a row, and brackets say " +
        "how many. Darker means that more of them are on. Search to see single units."),
        commitmentChart(axis, groups, (share) => `about ${share}% of them on`)];
    }
    const rows = units.filter(([name, , digits]) => (matches ? matches(name) : /[1-9s]/.test(digits)));
    rows.sort((a, b) => /[1-9]/.test(b[2]) - /[1-9]/.test(a[2]));
    if (!rows.length) return [note(matches ? "No unit matches." : "No unit runs.")];
    const standby = fastStarts ? " A thin line is a fast start on standby." : "";
    const cut = rows.length > MOST_ROWS ? ` These are the first ${MOST_ROWS} of ${formatted(rows.length)} matches.` : "";
    return [note(`Colour is the fuel, as above. Darker is nearer to the unit's highest output of the day.${standby}${cut}`),
      commitmentChart(axis, rows.slice(0, MOST_ROWS), (share) => `on, at about ${share}% of its highest`)];
  };
  const limit = units.length < fleet ? ` Only the ${formatted(units.length)} that produce most can be searched; ` +
    "a report of fewer days holds more." : "";
  return section("Commitment",
    note(`Units that run: ${formatted(running)} of ${formatted(fleet)}. Starts: ${formatted(starts)}.${limit}`),
    fastStarts && note(fastStarts), searchable("Find a unit", show));
}

function fanChart(axis, fan, relaxedPlan, height) {
  const uncertain = fan.lowest.some((value, step) => value !== fan.highest[step]);
  return chart({
    axis, height, title: "Power (MW)", fromZero: false,
    bands: uncertain ? [
      { name: "All levels", colour: PALE, low: fan.lowest, high: fan.highest },
      { name: "P10 to P90", colour: "#9cc7e6", low: fan.p10, high: fan.p90 },
    ] : [],
    lines: [
      { name: "Expected", colour: BLUE, values: fan.expected },
      { name: `Chosen in ${relaxedPlan}`, colour: PURPLE, weight: 1.2, values: fan.relaxed },
      { name: "Chosen", colour: BLACK, dash: "3 3", values: fan.chosen },
      { name: "Actual", colour: ORANGE, values: fan.actual },
    ],
  });
}

function forecastSection({ axis, fans: { count, relaxed, net, series } }) {
  const panel = (title, fan, height, ...notes) =>
    element("div", { class: "panel" }, element("h3", {}, title), notes, fanChart(axis, fan, relaxed, height));
  const show = (matches) => {
    const found = series.filter((fan) => !matches || matches(fan.name));
    const panels = found.slice(0, MOST_FANS).map((fan) => panel(`${KINDS[fan.kind]}: ${fan.name}`, fan, 220));
    const text = matches ? `Matching series: ${formatted(found.length)}. Shown: ${panels.length}.`
      : `The largest ${panels.length} of ${formatted(count)} series.`;
    const limit = series.length < count ? ` This report holds the largest ${formatted(series.length)}` +
      `${days.length > 1 ? "; one of fewer days may hold more" : ""}.` : "";
    return [...(count > MOST_FANS ? [note(text + limit)] : []), element("div", { class: "panels" }, panels)];
  };
  const settled = net?.actual || series.some((fan) => fan.actual);
  return section("Forecast",
    note(`Chosen is what the selected plan assumed.${settled ? "" : " These results hold no actuals."}`),
    net && panel("Net load: demand less renewables", net, 280,
      net.partlyActual && note("Series without actuals count at their expected value.")),
    series.length > MOST_FANS ? searchable("Find a series", show) : show());
}

// One step at the shortfall or surplus price would flatten all the others.
function priceChart(prices, parts) {
  const positive = prices.filter((price) => price > 0).sort((a, b) => a - b);
  const ceiling = 20 * (positive[(positive.length - 1) >> 1] ?? Infinity), highest = positive.at(-1);
  const lowest = prices.reduce((a, b) => Math.min(a, b), 0);
  return [highest > ceiling && note(`Spikes of up to ${formatted(highest)} run off the top of the chart.`),
    lowest < -ceiling && note(`Dips down to ${formatted(lowest)} are cut off at the bottom.`),
    chart({ title: "Price (per MWh)", ceiling, ...parts })].filter(Boolean);
}

function priceSection(prices, markets, { lines, ...parts }) {
  // Dashed and on top, since the site's price is often a market's.
  const quoted = markets.map(({ name, values }, index) =>
    ({ name: `Market: ${name}`, colour: MARKET_COLOURS[index], dash: "5 3", values }));
  return section("Price",
    priceChart([...prices, ...markets.flatMap((each) => each.values)], { lines: [...lines, ...quoted], ...parts }));
}

function quboSections({ table: sizes, shades, maps, progress }) {
  const panel = ({ model, axis, lines }) => element("div", { class: "panel" }, element("h3", {}, model),
    chart({ axis, lines, title: "Objective", height: 240, fromZero: false, named: true }));
  return [
    maps.length && section("QUBOs", element("div", { class: "qubos" }, table(sizes)),
      note("Each map is a QUBO's matrix, with the variables in order; a whole day's go step by step, and any levels, " +
        "trades and budgets come last. Darker cells hold larger coefficients, on a log scale, and white ones none."),
      element("div", { class: "maps" }, maps.map((each) => heatMap(each, shades)))),
    progress.length && section("Samplers",
      note("The objective of each sampler's best valid plan: at its classical start, and after each QUBO. " +
        "A dashed line is the best plan of the other solvers."),
      element("div", { class: "panels" }, progress.map(panel))),
  ];
}

function dispatchSection(demand, parts) {
  const sells = parts.layers.some((layer) => layer.name === "Sold");
  return section("Dispatch", sells && note("What is sold or stored is part of the supply, and is shown again below the axis."),
    chart({ lines: [{ name: "Demand", colour: BLACK, values: demand.some(Boolean) ? demand : null }], ...parts }));
}

function daySections(view) {
  const { axis, markets } = view;
  const price = priceSection(view.price, markets, { axis, lines: [{ name: "Marginal price", colour: BLUE, values: view.price }] });
  return [
    dispatchSection(view.demand, { axis, title: "Power (MW)", height: 380, layers: view.layers }),
    // Prices explain trades, so the two charts then lie together.
    markets.length && price,
    ...(view.network ? networkSections(axis, view.network) : []),
    view.reserve && section("Reserve", chart({ axis, title: "Asked for (MW)", height: 200, layers: [
      { name: "Held", colour: BLUE, values: view.reserve.held },
      { name: "Missing", colour: RED, values: view.reserve.missing }] })),
    view.commitment && commitmentSection(view),
    view.fans && forecastSection(view),
    !markets.length && !view.network?.prices && price,
    section("Candidates", note(CANDIDATES), table(view.candidates), view.failures.map(note)),
    ...(view.qubos ? quboSections(view.qubos) : []),
  ];
}

function overviewSections({ axis, layers, daily, markets, lines, candidates }) {
  const open = (step) => days.includes(axis.labels[step]) && (location.hash = axis.labels[step]);
  const byDay = (heading, title, parts) => section(heading, chart({ axis, title, open, ...parts }));
  const any = (values) => values.some((value) => value > 0);
  const percent = daily.gap.map((gap) => (gap === null ? null : gap * 100));
  return [
    byDay("Costs over time", "Cost (per day)", { height: 300, lines: [
      { name: "Realised", colour: ORANGE, values: daily.realised_cost },
      { name: "Expected", colour: BLUE, values: daily.expected_cost },
      { name: "Plan", colour: BLACK, dash: "3 2", values: daily.cost },
    ] }),
    dispatchSection(daily.demand_mwh, { axis, open, title: "Energy (MWh per day)", height: 360, layers }),
    (any(daily.unmet_mwh) || any(daily.realised_shortfall_mwh)) && byDay("Shortfall", "Energy (MWh per day)", {
      height: 220, layers: [{ name: "Planned", colour: RED, values: daily.unmet_mwh }],
      lines: [{ name: "On actuals", colour: BLACK, values: daily.realised_shortfall_mwh }] }),
    priceSection(daily.highest_price, markets, {
      axis, open,
      bands: [{ name: "Lowest to highest step", colour: PALE, low: daily.lowest_price, high: daily.highest_price }],
      lines: [{ name: "Mean marginal price", colour: BLUE, values: daily.mean_price }] }),
    lines && rangeLinesSection(axis, open, lines),
    daily.co2_t.some(Boolean) && byDay("Emissions", "CO2 (t per day)", {
      height: 200, layers: [{ name: "CO2", colour: "#77808b", values: daily.co2_t }] }),
    percent.some((value) => value > 0.001) && byDay("Proven gap", "Gap (%)", { height: 200, layers: [{ name: "Gap", colour: BLUE, values: percent }] }),
    section("Candidates", note(`${CANDIDATES} Means cover the days on which a candidate was valid.`), table(candidates)),
  ];
}

async function unpacked(day) {
  if (typeof day !== "string") return day;
  const bytes = Uint8Array.from(atob(day), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function navigation() {
  const menu = element("select", { "aria-label": "Day" },
    element("option", { value: "" }, "Overview"), days.map((day) => element("option", {}, day)));
  const button = (text, target) => {
    const node = element("button", {}, text);
    node.onclick = () => (location.hash = target());
    return node;
  };
  const neighbour = (offset) => menu.options[menu.selectedIndex + offset]?.value ?? "";
  menu.onchange = () => (location.hash = menu.value);
  document.querySelector("nav").append(
    button("Overview", () => ""), button("Previous", () => neighbour(-1)), menu, button("Next", () => neighbour(1)));
  return menu;
}

const menu = report.overview && navigation();

async function showView() {
  const asked = location.hash;
  const day = menu ? days.find((each) => `#${each}` === asked) : days[0];
  const view = day ? await unpacked(report.days[day]) : report.overview;
  if (asked !== location.hash) return;
  // Going from day to day keeps the place on the page.
  if (menu && !(day && menu.dataset.day)) scrollTo(0, 0);
  if (menu) menu.value = menu.dataset.day = day ?? "";
  readout.hidden = true;
  const sections = [headline(view, day && menu ? [] : report.alerts), ...(day ? daySections : overviewSections)(view)];
  document.querySelector("main").replaceChildren(...sections.filter(Boolean));
}

addEventListener("hashchange", showView);
showView();
