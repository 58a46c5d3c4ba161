// The sections of the planner's report. Each draws one region in one scenario.

const data = JSON.parse(document.getElementById("data").textContent);
const { regions, scenarios, years, marks } = data;
const marked = marks.map((at) => years[at]);
const [first, last] = [years[0], years.at(-1)];
const [regionMenu, scenarioMenu] = ["region", "scenario"].map((id) => document.getElementById(id));
const decimals = scenarios[0].total[0][0] < 1000 ? 2 : 0;
const persons = (heading) => [heading, decimals];
const growth = (total) => percent(less(total.at(-1), total[0]), total[0]);

function assumptions(region) {
  const { levels } = scenarios[0];
  if (!levels.length) return [];
  const rows = scenarios.map((s) => [s.name, ...s.levels.map((level) => level.values[region])]);
  return table("assumptions", "Scenario", levels.map((x) => [x.name, x.digits]), rows);
}

function totals(region) {
  const stroke = (i) => ({ stroke: COLOURS[i % COLOURS.length], "stroke-width": 2.2, fill: "none",
    "stroke-dasharray": DASHES[i % DASHES.length] });
  const series = scenarios.flatMap((s) => [s.total, s.low, s.high].flatMap((x) => x?.[region] ?? []));
  const lines = overTime("Persons", years, marked, series, (x, y) => scenarios.map((s, i) => {
    const points = (values) => values.flatMap((v, t) => (v === null ? [] : `${x(years[t])} ${y(v)}`));
    const path = (list, style) => (list.length ? make("path", { d: `M${list.join("L")}`, ...style }) : "");
    const band = s.low ? [...points(s.low[region]), ...points(s.high[region]).reverse()] : [];
    return [path(band, { fill: stroke(i).stroke, opacity: 0.15 }), path(points(s.total[region]), stroke(i))];
  }));
  const parts = [["", "total"], [", 5th percentile", "low"], [", 95th percentile", "high"]];
  const columns = scenarios.flatMap((s) =>
    parts.filter(([, key]) => s[key]).map(([words, key]) => [s.name + words, s[key][region]]));
  const rows = marks.map((t) => [String(years[t]), ...columns.map(([, values]) => values[t])]);
  const names = scenarios.map((s, i) => [s.name, make("path", { d: "M0 6H24", ...stroke(i) })]);
  return [lines, scenarios.length > 1 ? legend(names) : "",
    table("population", "Year", columns.map(([name]) => persons(name)), rows)];
}

function pyramid(region, scenario) {
  const [start, end] = scenario.pyramid[region], { ages, sexes } = data;
  const scale = ticks(0, Math.max(...scenario.pyramid[region].flat(2)), 3);
  const y = linear(0, ages.length, 370, 24), every = Math.ceil(ages.length / 24);
  const names = ages.map((age, i) =>
    (i === ages.length - 1 ? `${age}+` : ages[i + 1] - age > 1 ? `${age}–${ages[i + 1] - 1}` : `${age}`));
  const side = (sex) => {
    const left = sexes[sex] === "male" && sexes.length > 1, zero = left ? 370 : sexes.length > 1 ? 430 : 70;
    const x = linear(0, scale.high, zero, left ? 40 : 760);
    const outline = start[sex].map((v, i) => `${x(v)} ${y(i)}V${y(i + 1)}`).join("L");
    return make("g", {},
      scale.values.map((v) => [rule(x(v), 24, x(v), 370), label(x(v), 388, "middle", scale.label(v))]),
      end[sex].map((v, i) => box(zero, y(i) - 0.5, x(v), y(i + 1) + 0.5, left ? "#E69F00" : "#56B4E9")),
      make("path", { d: `M${zero} 370L${outline}H${zero}`, fill: "none", stroke: "#000" }),
      label(x(scale.high / 2), 14, "middle", { female: "Females", male: "Males" }[sexes[sex]] ?? "Persons"));
  };
  const ageLabels = names.map((name, i) =>
    (i % every ? "" : label(sexes.length > 1 ? 400 : 36, y(i + 0.5) + 4, "middle", name)));
  const columns = [[first, start], [last, end]].flatMap(([year, bySex]) =>
    bySex.map((values, sex) => [`${sexes[sex] ? `${sexes[sex]}s` : "persons"}, ${year}`, values]));
  const rows = names.map((name, i) => [name, ...columns.map(([, values]) => values[i])]);
  return [chart("Population pyramid", 800, 396, end.map((_, sex) => side(sex)), ageLabels),
    make("details", {}, make("summary", {}, "The numbers"),
      table("ages", "Age", columns.map(([name]) => persons(name[0].toUpperCase() + name.slice(1))), rows))];
}

const shares = (key, prefix) => (region, scenario) => table(key, "Year",
  [...data[key].map((name) => persons(prefix + name)), ...data[key].map((name) => [`${prefix}${name} (%)`, 1])],
  scenario[key][region].map((parts, i) =>
    [String(marked[i]), ...parts, ...parts.map((part) => percent(part, sum(parts)))]));

const ACCOUNTS = ["Births", "Deaths", "Moves in from other regions", "Moves out to other regions",
  "Immigrants", "Emigrants", "Adjustment"];

function accounts(region, scenario) {
  if (!scenario.accounts) {
    return make("p", { class: "absent" }, "This projection has no components. They need rates or "
      + "cohorts, the default method and open_age, and components=True.");
  }
  const spans = scenario.accounts[region], total = scenario.total[region];
  const change = (i) => less(total[marks[i + 1]], total[marks[i]]);
  const yearly = (i, value) => (value ?? 0) / (marked[i + 1] - marked[i]);
  const names = ["Births", "Deaths", "Net moves between regions", "Immigrants", "Emigrants", "Adjustment"];
  const stacks = spans.map(([births, deaths, arrive, leave, immigrants, emigrants, adjustment], i) => {
    const ends = [0, 0];
    return [births, -deaths, arrive - leave, immigrants, -emigrants, adjustment].map((value) => {
      const side = Number(value < 0);
      return [ends[side], (ends[side] += yearly(i, value))];
    });
  });
  const colours = [0, 1, 2, 5, 3, 4].map((i) => COLOURS[i]);
  const bars = overTime("Persons per year", years, marked, stacks.flat(2), (x, y) => stacks.map((stack, i) => {
    const [left, right] = [x(marked[i]) + 3, x(marked[i + 1]) - 3];
    return [...stack.map(([from, to], k) => box(left, y(from), right, y(to), colours[k])),
      make("circle", { cx: (left + right) / 2, cy: y(yearly(i, change(i))), r: 4, stroke: "#fff" })];
  }));
  const drawn = names.map((name, k) => [name, box(0, 0, 24, 12, colours[k])])
    .filter((_, k) => stacks.some((stack) => stack[k][0] !== stack[k][1]));
  const used = ACCOUNTS.map((_, k) => k).filter((k) => k < 2 || spans.some((span) => span[k] !== 0));
  const rows = spans.map((span, i) => [`${marked[i]}–${marked[i + 1]}`, ...used.map((k) => span[k]), change(i)]);
  return [bars, legend(drawn),
    table("components", "Period", [...used.map((k) => persons(ACCOUNTS[k])), persons("Change")], rows)];
}

function map(_, scenario) {
  const shades = ["#B2182B", "#D6604D", "#F4A582", "#FDDBC7", "#D1E5F0", "#92C5DE", "#4393C3", "#2166AC"];
  const step = Number((scenario.reach / 4).toPrecision(1));
  const bound = (i) => figure((i - 4) * step, Math.min(Math.max(0, -Math.floor(Math.log10(step))), 12));
  const shade = (x) => (x === null ? "#B4B4B4" : shades[Math.min(Math.max(Math.floor(x / step) + 4, 0), 7)]);
  const areas = data.map.paths.map(([row, d]) => {
    const change = growth(scenario.total[row]);
    return make("path", { d, fill: shade(change), "data-row": row, onclick: () => pick(row) },
      make("title", {}, `${regions[row]}: ${figure(change, 1)}%`));
  });
  const names = shades.map((fill, i) => [
    i === 0 ? `under ${bound(1)}%` : i === 7 ? `${bound(7)}% or more` : `${bound(i)} to ${bound(i + 1)}%`,
    box(0, 0, 24, 12, fill)]);
  return [chart("Map of the change in population", ...data.map.size, areas), legend(names)];
}

function allRegions(_, scenario) {
  const oldest = (row, at) => percent(scenario.groups[row].at(at).at(-1), scenario.total[row].at(at));
  const rows = regions.slice(1).map((name, i) => {
    const total = scenario.total[i + 1];
    return [name, total[0], total.at(-1), less(total.at(-1), total[0]), growth(total), oldest(i + 1, 0), oldest(i + 1, -1)];
  });
  const old = (year) => [`Aged ${data.groups.at(-1)} in ${year} (%)`, 1];
  const columns = [persons(`${first}`), persons(`${last}`), persons("Change"), ["Change (%)", 1], old(first), old(last)];
  return table("regions", "Region", columns, rows, (at) => pick(at + 1));
}

const BY_REGION = { assumptions, totals, pyramid, accounts,
  groups: shares("groups", "Aged "), statuses: shares("statuses", "") };
const BY_SCENARIO = { map, regions: allRegions };

function draw(sections) {
  const region = Number(regionMenu.value), scenario = scenarios[scenarioMenu.value];
  for (const [id, section] of Object.entries(sections)) {
    document.querySelector(`#${id} .figure`)?.replaceChildren(...[section(region, scenario)].flat());
  }
  const words = { region: [regions[region]], scenario: scenarios.length > 1 ? [scenario.name] : [] };
  words.both = [...words.region, ...words.scenario];
  for (const node of document.querySelectorAll("[data-scope]")) {
    node.textContent = words[node.dataset.scope].join(", ");
  }
  const total = scenario.total[region];
  document.getElementById("headline").textContent = `${words.both.join(", ")}: from `
    + `${figure(total[0], decimals)} persons in ${first} to ${figure(total.at(-1), decimals)} in ${last}, `
    + `a change of ${figure(growth(total), 1)}%.`;
  document.querySelector("#map .picked")?.classList.remove("picked");
  const area = document.querySelector(`#map [data-row="${region}"]`);
  area?.parentNode.appendChild(area).classList.add("picked");
}

function pick(row) {
  regionMenu.value = row;
  draw(BY_REGION);
}

const byName = regions.map((name, row) => new Option(name, row));
regionMenu.append(byName[0], ...byName.slice(1).sort((a, b) => a.text.localeCompare(b.text)));
scenarioMenu.append(...scenarios.map((scenario, at) => new Option(scenario.name, at)));
scenarioMenu.parentNode.hidden = scenarios.length === 1;
regionMenu.onchange = () => draw(BY_REGION);
scenarioMenu.onchange = () => draw({ ...BY_REGION, ...BY_SCENARIO });
scenarioMenu.onchange();
