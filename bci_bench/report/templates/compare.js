const byId = (id) => document.getElementById(id);
const board = JSON.parse(byId("numbers").textContent);
const choices = { a: byId("a"), b: byId("b"), subject: byId("subject") };
const note = (text) => make("p", { class: "note" }, text);
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

function figure(parent, title, drawing, caption) {
  const width = Math.max(240, Math.min(parent.clientWidth, 700));
  const level = drawing.level == null ? "" : "The dotted line is what guessing scores.";
  if (title) parent.append(make("h2", {}, title));
  parent.append(chart(width, drawing), note([caption, level].join(" ")), numbersOf(drawing));
}

function describe(side, row, score) {
  const name = row.page ? make("a", { href: row.page }, row.name) : make("em", {}, row.name);
  const tags = row.doubts.map(([text, anchor]) => make("a", { class: "tag caution", href: `#${anchor}` }, text));
  const key = make("span", { class: `key ${side}` }, side.toUpperCase());
  return make("p", {}, key, " ", make("b", {}, fixed(score)), " ", name, " ", ...tags);
}

function findings(a, b) {
  const [first, second] = [a, b].map((row) => board.rows.indexOf(row));
  if (first === second) return ["Choose two different rows."];
  const other = second - (second > first);
  const said = { "+": "A is better by more than luck", "-": "B is better by more than luck", 0: "luck could explain the gap" };
  const isOne = board.subjects.length === 1;
  const found = [];
  if (said[a.onTrials[other]]) {
    found.push(`For ${isOne ? "this subject" : "these subjects"}, ${said[a.onTrials[other]]}.`);
  }
  if (said[a.fromFigures[other]]) {
    const p = ["p", a.p[other] < 1 || isOne ? "≤" : "=", fixed(Math.max(a.p[other], 1) / 1000)].join("\u00a0");
    const corrected = `${p}, corrected for A's comparisons with all the other rows`;
    found.push(`${isOne ? "From the number of right trials" : "For new subjects"}, ${said[a.fromFigures[other]]} (${corrected}).`);
  }
  return found.length ? found : ["The published figures allow no test of whether the gap is luck."];
}

function showCourse(a, b, metric) {
  byId("over-time").hidden = !(board.course && (a.courses || b.courses));
  byId("course").replaceChildren();
  if (byId("over-time").hidden) return;
  const which = choices.subject.selectedIndex;
  const line = (row) =>
    row.courses && { x: board.course.times, y: row.courses[which].map((v) => v / 1000), dot: row.dots[metric][which] };
  const drawing = { a: line(a), b: line(b), xlabel: "Time from the cue (s)", ylabel: board.course.ylabel, level: board.guesser };
  const lacking = a.courses && b.courses ? "" : " A published row has no time course.";
  figure(byId("course"), "", drawing, board.course.dots[metric] + lacking);
}

function show() {
  const [a, b] = [choices.a, choices.b].map((choice) => board.rows[choice.selectedIndex]);
  // A published row is met with the kind of score that its source gave.
  const metric = a.metric ?? b.metric ?? board.fair;
  const [[first, ...firsts], [second, ...seconds]] = [a, b].map((row) => row.scores[row.metric ?? metric]);
  const heading = board.headings[metric];
  byId("finding").replaceChildren(
    describe("a", a, first),
    describe("b", b, second),
    make("p", { class: "outcome" }, `A less B, in ${heading}: ${signed(first - second)}`),
    ...findings(a, b).map((finding) => make("p", {}, finding)),
  );
  const points = (values) => (values && known(values).length ? { x: [...values.keys()], y: values } : null);
  const [subjects, further] = [byId("by-subject"), byId("further")];
  subjects.replaceChildren();
  further.replaceChildren();
  const scores = { ylabel: capitalised(heading), level: board.guesser };
  const section = () => further.appendChild(make("section"));
  showCourse(a, b, metric);
  if (points(a.events) || points(b.events)) {
    figure(section(), "Event by event", { a: points(a.events), b: points(b.events), labels: board.outputs, xlabel: "Event", ...scores }, "");
  }
  for (const { name, title, caption, ...axes } of board.charts) {
    const line = (row) => row.lines?.[name] && { x: row.lines[name][0], y: row.lines[name][1] };
    if (line(a) || line(b)) figure(section(), title, { a: line(a), b: line(b), ...axes }, caption);
  }
  const drawing = { a: points(firsts), b: points(seconds), labels: board.subjects, xlabel: "Subject", ...scores };
  subjects.hidden = board.subjects.length === 1 || !(drawing.a || drawing.b);
  if (!subjects.hidden) {
    const gaps = known(firsts.map((value, index) => less(value, seconds[index])));
    const tally = `A is higher on ${gaps.filter((gap) => gap > 0).length} of ${gaps.length} subjects, and B on ${gaps.filter((gap) => gap < 0).length}.`;
    figure(subjects, "Subject by subject", drawing, gaps.length ? tally : "The published row has no score for each subject.");
  }
}

// The address holds the choice, so that it can be linked. It is by name, which outlasts a rank.
const asked = new URLSearchParams(location.search);
["a", "b"].forEach((side, index) => {
  const place = board.rows.findIndex((row) => row.name === asked.get(side));
  choices[side].selectedIndex = place < 0 ? board.first[index] : place;
});
if (!asked.has("b") && choices.a.selectedIndex === choices.b.selectedIndex) choices.b.selectedIndex = board.first[0];
choices.subject.selectedIndex = 1 + board.subjects.indexOf(asked.get("subject"));

function choose() {
  const [a, b] = [choices.a, choices.b].map((choice) => board.rows[choice.selectedIndex].name);
  const subject = choices.subject.value;
  history.replaceState(null, "", `?${new URLSearchParams(subject ? { a, b, subject } : { a, b })}`);
  show();
}

for (const choice of Object.values(choices)) choice.addEventListener("change", choose);
byId("swap").addEventListener("click", () => {
  [choices.a.selectedIndex, choices.b.selectedIndex] = [choices.b.selectedIndex, choices.a.selectedIndex];
  choose();
});
let shownAt = innerWidth;
addEventListener("resize", () => {
  // A phone resizes whenever its address bar slides away.
  if (shownAt !== innerWidth) show();
  shownAt = innerWidth;
});
show();
