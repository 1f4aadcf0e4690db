// The table of members. It lists the open group, and a search looks through all groups.
"use strict";

const PAGE_ROWS = 200;

function memberColumns(nodes, degreeOf) {
  const number = (title, value) => ({ title, className: "number", text: value });
  return [
    nodes.names && { title: "Name", text: (node) => nodes.names[node] || nodes.ids[node] },
    { title: nodes.names ? "ID" : "Node", text: (node) => nodes.ids[node] },
    number("Neighbours", (node) => (degreeOf.has(node) ? count(degreeOf.get(node)) : "–")),
    nodes.groups && number("Groups", (node) => count(nodes.groups[node])),
  ].filter(Boolean);
}

// The nodes whose ID or name holds `query`: exact matches first, then the open group's members.
function matching(nodes, group, degreeOf, query) {
  const texts = (node) =>
    [nodes.ids[node], nodes.names?.[node] ?? ""].map((text) => text.toLowerCase());
  const others = [...nodes.ids.keys()].filter((node) => !degreeOf.has(node));
  const found = [...group.members, ...others].filter((node) =>
    texts(node).some((text) => text.includes(query)),
  );
  const exact = new Set(found.filter((node) => texts(node).includes(query)));
  return [...exact, ...found.filter((node) => !exact.has(node))];
}

function membersNote(nodes, group, query, shown, found) {
  const [listed, all] = query
    ? [nodes.ids.length, nodes.count]
    : [group.members.length, group.size];
  const status = `Showing ${count(shown)} of ${count(query ? found : all)} ${query ? "matches" : "members"}.`;
  const rest = ` This page holds the ${count(listed)} best connected; the members table has all ${count(all)}.`;
  return status + (listed < all ? rest : "");
}

// Returns the function that opens a group in `box`.
function membersTable(box, nodes) {
  const [search, table, note, more] = ["input", "table", ".note", "button"].map((part) =>
    box.querySelector(part),
  );
  let group, degreeOf;
  const show = (most) => {
    const query = search.value.trim().toLowerCase();
    const found = query ? matching(nodes, group, degreeOf, query) : group.members;
    const shown = fillTable(table, memberColumns(nodes, degreeOf), found.slice(0, most)).length;
    note.textContent = membersNote(nodes, group, query, shown, found.length);
    more.hidden = shown === found.length;
    more.onclick = () => show(most + 5 * PAGE_ROWS);
  };
  search.oninput = () => show(PAGE_ROWS);
  return (opened) => {
    group = opened;
    degreeOf = new Map(group.members.map((node, i) => [node, group.degrees[i]]));
    show(PAGE_ROWS);
  };
}
