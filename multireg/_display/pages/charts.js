"use strict";
// The tables and charts of the planner's report. Labels only ever become text nodes.

const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000"];
const DASHES = ["", "7 3", "2 3"];
const SHAPES = new Set(["svg", "g", "path", "rect", "circle", "line", "text", "title"]);

function make(tag, attributes = {}, ...children) {
  const node = SHAPES.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "onclick") node.onclick = value;
    else node.setAttribute(name, value);
  }
  for (const child of children.flat(2)) node.append(child);
  return node;
}

const sum = (values) => (values.includes(null) ? null : values.reduce((a, b) => a + b, 0));
const percent = (part, whole) => (part === null || !whole ? null : (100 * part) / whole);
const less = (a, b) => (a === null || b === null ? null : a - b);

const formats = new Map();
function figure(value, digits = 0) {
  if (value === null) return "undefined";
  if (!formats.has(digits)) {
    const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
    formats.set(digits, new Intl.NumberFormat("en-US", options));
  }
  return (Number(value.toFixed(digits)) < 0 ? "−" : "") + formats.get(digits).format(Math.abs(value));
}

// A spreadsheet would run a label such as =SUM(A1); an apostrophe keeps it text.
function csvCell(value, digits) {
  if (typeof value !== "string") return value === null ? "" : String(Number(value.toFixed(digits)));
  return `"${value.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
}

// Each column is [heading, decimals]. Each row is a label and then its numbers.
function table(name, corner, columns, rows, onpick) {
  const headings = [corner, ...columns.map(([heading]) => heading)];
  const digits = [0, ...columns.map(([, decimals]) => decimals)];
  const lines = rows.map((row, at) => {
    const label = onpick ? make("button", { onclick: () => onpick(at) }, row[0]) : row[0];
    const cells = row.slice(1).map((value, i) => make("td", {}, figure(value, digits[i + 1])));
    return { row, node: make("tr", {}, make("th", { scope: "row" }, label), cells) };
  });
  const body = make("tbody", {}, lines.map((line) => line.node));
  const heads = headings.map((heading, column) =>
    make("th", { scope: "col" }, make("button", { onclick: () => sort(column) }, heading)));

  function sort(column) {
    const sign = heads[column].getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const head of heads) head.removeAttribute("aria-sort");
    heads[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const order = new Intl.Collator("en", { numeric: true }).compare;
    lines.sort(({ row: { [column]: a } }, { row: { [column]: b } }) =>
      (a === null) - (b === null) || sign * (column ? a - b : order(a, b)));
    for (const line of lines) body.append(line.node);
  }

  function download() {
    const text = [headings, ...lines.map((line) => line.row)]
      .map((row) => row.map((value, i) => csvCell(value, digits[i])).join(",") + "\r\n");
    const href = URL.createObjectURL(new Blob(["\ufeff", ...text], { type: "text/csv" }));
    make("a", { href, download: `${name}.csv` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }

  return make("div", {},
    make("div", { class: "table" }, make("table", {}, make("thead", {}, make("tr", {}, heads)), body)),
    make("button", { class: "download", onclick: download }, "Download CSV"));
}

// Round values that span low to high, and their labels.
function ticks(low, high, about = 5) {
  const rough = (high - low || Math.abs(high) || 1) / about;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((x) => x * power >= rough);
  const first = Math.floor(low / step), last = Math.max(Math.ceil(high / step), first + 1);
  const values = Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
  const digits = Math.min(Math.max(0, -Math.floor(Math.log10(step))), 12);
  return { values, low: values[0], high: values.at(-1), label: (x) => figure(x, digits) };
}

const linear = (low, high, from, to) => (x) => from + ((x - low) / (high - low || 1)) * (to - from);
const label = (x, y, anchor, text) => make("text", { x, y, "text-anchor": anchor }, text);
const rule = (x1, y1, x2, y2, stroke = "#e2e2e2") => make("line", { x1, y1, x2, y2, stroke });
const box = (x1, y1, x2, y2, fill) => make("rect", {
  x: Math.min(x1, x2), y: Math.min(y1, y2), width: Math.abs(x2 - x1), height: Math.abs(y2 - y1), fill });
const chart = (name, width, height, ...parts) =>
  make("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": name }, ...parts);
const legend = (entries) => make("p", { class: "legend" }, entries.map(([name, mark]) =>
  make("span", {}, make("svg", { viewBox: "0 0 24 12" }, mark), name)));

// A chart over the years. `draw` gets the two scales.
function overTime(name, years, marked, values, draw) {
  const known = values.filter((x) => x !== null);
  if (!known.length) return make("p", { class: "absent" }, "These figures are undefined.");
  const scale = ticks(known.reduce((a, b) => Math.min(a, b)), known.reduce((a, b) => Math.max(a, b)));
  const x = linear(years[0], years.at(-1), 100, 780), y = linear(scale.low, scale.high, 270, 28);
  const apart = marked.filter((year, i) => i === marked.length - 1 || x(marked.at(-1)) - x(year) > 40);
  return chart(name, 800, 300, label(0, 12, "start", name),
    scale.values.map((v) => [rule(100, y(v), 780, y(v), v ? undefined : "#555"),
      label(92, y(v) + 4, "end", scale.label(v))]),
    apart.map((year) => label(x(year), 290, "middle", String(year))), draw(x, y));
}
