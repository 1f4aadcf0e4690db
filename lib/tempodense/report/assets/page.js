// Build the page from its data. A click on a chart or on the table of groups opens that group.
"use strict";

const find = (selector) => document.querySelector(selector);

function addChart(chart, open) {
  const box = element("div", { className: "chart", role: "img", ariaLabel: chart.title });
  const note = element("p", { className: "note", textContent: chart.note });
  find("#charts").append(
    element("section", {}, [element("h2", { textContent: chart.title }), note, box]),
  );
  mount(box, (width) => KINDS[chart.kind](chart, width)).chart.on("click", (item) => {
    const group =
      item.data?.group ?? chart.groups?.[chart.kind === "matrix" ? item.value[0] : item.dataIndex];
    if (group !== undefined) open(group);
  });
}

// Returns the function that marks the open group's row.
function groupsTable(data, open) {
  const section = find("#groups");
  const number = (title, text, wide = "") => ({ title, text, className: `number ${wide}` });
  const columns = [
    number("Group", (group) => group.number),
    data.groups.some((group) => group.when) && { title: "When", text: (group) => group.when },
    number("Nodes", (group) => count(group.size)),
    number("Edges", (group) => count(group.edges), "wide"),
    number("Edges per node", (group) => group.density),
    { title: "Best connected", text: (group) => group.leading, className: "wide" },
  ].filter(Boolean);
  const rows = fillTable(section.querySelector("table"), columns, data.groups);
  rows.forEach((row, i) => {
    row.tabIndex = 0;
    row.onclick = () => open(data.groups[i].number);
    row.onkeydown = (event) => event.key === "Enter" && row.click();
  });
  const some = `These are ${data.groups.length} of the ${count(data.count)} groups; the groups table has all. `;
  section.querySelector(".note").textContent =
    `${data.groups.length < data.count ? some : ""}Choose one, here or in a chart, to see it below.`;
  section.hidden = false;
  return (index) => {
    rows.forEach((row, i) => row.setAttribute("aria-current", i === index));
    const view = section.querySelector(".scroll");
    const offset = rows[index].getBoundingClientRect().top - view.getBoundingClientRect().top;
    if (offset < 30 || offset > view.clientHeight - 30)
      view.scrollTop += offset - view.clientHeight / 2;
  };
}

// Returns the function that opens the listed group nearest to a number.
function groupPanel(data) {
  let group = data.groups.find((each) => each.number === data.first);
  find("#group").hidden = false;
  const network = mount(find("#network"), (width) => networkOption(group.drawing, width));
  find("#drawn").textContent = drawingNote(group);
  if (!data.nodes) return () => {}; // a notebook shows the drawing alone

  const list = membersTable(find("#members"), data.nodes);
  const mark = data.count > 1 ? groupsTable(data, open) : () => {};
  function describe() {
    const name = data.count > 1 ? `Group ${group.number}` : "The group";
    find("#group h2").textContent = group.heading ? `${name}: ${group.heading}` : name;
    find("#sentence").textContent = group.sentence;
    find("#drawn").textContent = drawingNote(group);
    list(group);
    mark(data.groups.indexOf(group));
  }
  function open(number) {
    const gap = (each) => Math.abs(each.number - number);
    group = data.groups.reduce((nearest, each) => (gap(each) < gap(nearest) ? each : nearest));
    network.draw();
    describe();
    find("#group").scrollIntoView({ block: "nearest" });
  }
  describe();
  return open;
}

function buildPage(data) {
  const open = data.groups.length ? groupPanel(data) : () => {};
  for (const chart of data.charts) addChart(chart, open);
}

buildPage(JSON.parse(find("#data").textContent));
