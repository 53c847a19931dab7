// Two rows on the same axes, and below them their difference. Names enter as text, never as markup.
const SVG = "http://www.w3.org/2000/svg";
const SHAPES = new Set(["svg", "g", "path", "line", "circle", "rect", "text"]);

function make(tag, attributes = {}, ...children) {
  const node = SHAPES.has(tag) ? document.createElementNS(SVG, tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter((child) => child != null && child !== false));
  return node;
}

const fixed = (value) => (value == null ? "" : value.toFixed(3).replace(/^-(0\.0+)$/, "$1"));
const signed = (value) => (value > 0.0005 ? "+" : "") + fixed(value);
const less = (a, b) => (a == null || b == null ? null : a - b);
const known = (values) => values.filter((value) => value != null);

function scale(values, from, to, margin) {
  let [low, high] = [Math.min(...values), Math.max(...values)];
  const room = high > low ? margin * (high - low) : 0.1;
  [low, high] = [low - room, high + room];
  const place = (value) => +(from + ((value - low) / (high - low)) * (to - from)).toFixed(1);
  place.ticks = (most) => {
    const power = 10 ** Math.floor(Math.log10((high - low) / most));
    const step = [1, 2, 5, 10].map((n) => n * power).find((size) => (high - low) / size <= most);
    const first = Math.ceil(low / step - 1e-9);
    const length = Math.floor(high / step + 1e-9) - first + 1;
    return Array.from({ length }, (_, index) => +((first + index) * step).toPrecision(10));
  };
  return place;
}

function yAxis(place, most, left, right, title, top) {
  return [
    make("text", { x: 0, y: top - 10, class: "title" }, title),
    ...place.ticks(most).flatMap((tick) => [
      make("line", { x1: left, x2: right, y1: place(tick), y2: place(tick), class: "rule" }),
      make("text", { x: left - 6, y: place(tick) + 4, "text-anchor": "end" }, tick),
    ]),
  ];
}

function marker(side, x, y, size) {
  if (side === "a") return make("circle", { cx: x, cy: y, r: size, class: "dot a" });
  return make("rect", { x: x - size, y: y - size, width: 2 * size, height: 2 * size, class: "dot b" });
}

// `a` and `b` are {x, y, dot} or null. With `labels`, x counts them, and no line joins the points.
function chart(width, { a, b, labels, xlabel, ylabel, level }) {
  const sides = Object.entries({ a, b }).filter(([, line]) => line);
  const isPaired = a && b && String(a.x) === String(b.x);
  const gaps = isPaired ? a.y.map((value, index) => less(value, b.y[index])) : [];
  const [left, right, bottom] = [44, width - 12, isPaired ? 350 : 220];
  const xs = labels ? [-0.5, labels.length - 0.5] : sides.flatMap(([, line]) => line.x);
  const x = scale(xs, left, right, labels ? 0 : 0.015);
  const heights = sides.flatMap(([, line]) => [...line.y, line.dot?.[1]]);
  const y = scale(known([...heights, level]), 220, 24, 0.06);
  const across = (at, name) => make("line", { x1: left, x2: right, y1: at, y2: at, class: name });
  const path = (line, values, place) =>
    "M" + line.x.flatMap((at, i) => (values[i] == null ? [] : `${x(at)} ${place(values[i])}`)).join("L");
  const slot = (right - left) / (labels?.length ?? 1);
  const size = Math.max(1.5, Math.min(4.5, slot / 4));
  const parts = yAxis(y, 6, left, right, ylabel, 24);
  if (level != null) parts.push(across(y(level), "level"));
  for (const [side, line] of sides.reverse()) {
    if (!labels) parts.push(make("path", { d: path(line, line.y, y), class: `line ${side}` }));
    const shift = labels ? (side === "a" ? -size : size) : 0;
    if (labels || line.x.length <= 16) {
      line.y.forEach((value, i) => value == null || parts.push(marker(side, x(line.x[i]) + shift, y(value), size)));
    }
    if (line.dot?.length) parts.push(marker(side, x(line.dot[0]), y(line.dot[1]), 5));
  }
  if (isPaired) {
    const gap = scale([0, ...known(gaps)], bottom, 262, 0.1);
    parts.push(...yAxis(gap, 4, left, right, "A less B", 262), across(gap(0), "zero"));
    if (!labels) parts.push(make("path", { d: path(a, gaps, gap), class: "line gap" }));
    for (const [index, value] of labels ? gaps.entries() : []) {
      const [top, height] = [Math.min(gap(0), gap(value)), Math.abs(gap(value) - gap(0))];
      parts.push(make("rect", { x: x(index) - 2 * size, y: top, width: 4 * size, height, class: `bar ${value > 0 ? "a" : "b"}` }));
    }
  }
  const longest = Math.max(...(labels ?? [""]).map((label) => label.length));
  const isSlanted = labels && longest > 4 && 7 * longest > slot;
  const every = Math.ceil((isSlanted ? 18 : 7 * longest + 6) / slot);
  const ticks = labels ? [...labels.keys()].filter((i) => i % every === 0) : x.ticks(width / 60);
  for (const tick of ticks) {
    const slant = isSlanted ? { "text-anchor": "end", transform: `rotate(-50 ${x(tick)} ${bottom + 12})` } : {};
    const label = labels ? labels[tick].replace(/^(.{13}).{2,}/, "$1…") : tick;
    parts.push(make("text", { x: x(tick), y: bottom + 16, "text-anchor": "middle", ...slant }, label));
  }
  const height = bottom + (isSlanted ? 105 : 40);
  parts.push(make("text", { x: (left + right) / 2, y: height - 5, "text-anchor": "middle" }, xlabel));
  const described = `${ylabel} by ${xlabel.toLowerCase()}. The numbers follow.`;
  return make("svg", { viewBox: `0 0 ${width} ${height}`, class: "chart", role: "img", "aria-label": described }, ...parts);
}

// The same numbers as a table, for those who cannot see the chart or want the digits.
function numbersOf({ a, b, labels, xlabel }) {
  const places = [...new Set([a, b].flatMap((line) => line?.x ?? []))].sort((x, y) => x - y);
  const cells = (tag, texts) => make("tr", {}, ...texts.map((text) => make(tag, { class: "number" }, text)));
  const rows = places.map((place) => {
    const [first, second] = [a, b].map((line) => line?.y[line.x.indexOf(place)]);
    return cells("td", [labels?.[place] ?? +place.toFixed(2), fixed(first), fixed(second), signed(less(first, second))]);
  });
  const table = make("table", {}, make("thead", {}, cells("th", [xlabel, "A", "B", "A less B"])), make("tbody", {}, ...rows));
  return make("details", {}, make("summary", {}, "The numbers"), make("div", { class: "scroll", tabindex: 0 }, table));
}
