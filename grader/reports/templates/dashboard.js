"use strict";
// Every row is in the page, but only the first few are laid out: that is what keeps it quick.
const FIRST = 50;
const MORE = 500;
const collator = new Intl.Collator(undefined, { numeric: true });
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
let order = [0, 1];
let limit = FIRST;

function setUpTable() {
  const table = document.getElementById("scores");
  const search = document.getElementById("search");
  const filter = document.getElementById("filter");
  const more = document.getElementById("more");
  const body = table.tBodies[0];
  const headings = [...table.tHead.rows[0].cells];

  const students = [...body.rows].map((row) => ({
    row,
    name: row.cells[0].textContent,
    words: plain([...row.querySelectorAll("th, .tag")].map((part) => part.textContent).join(" ")),
    filters: (row.dataset.filters ?? "").split(" "),
  }));
  let chosen = null;

  function show(most) {
    const words = plain(search.value).split(/\s+/);
    const found = students.filter(
      (student) =>
        (!chosen || student.filters.includes(chosen)) &&
        words.every((word) => student.words.includes(word)),
    );
    const rows = document.createDocumentFragment();
    for (const student of found.slice(0, most)) rows.append(student.row);
    body.replaceChildren(rows);
    const left = found.length - body.rows.length;
    more.hidden = !left;
    more.textContent = `Show ${Math.min(left, MORE)} more`;
    filter.hidden = !chosen;
    document.getElementById("shown").value =
      `${found.length.toLocaleString("en")} of ${students.length.toLocaleString("en")}`;
  }

  function restart() {
    show((limit = FIRST));
  }

  function sortBy(column, direction) {
    for (const student of students) {
      student.value = parseFloat(student.row.cells[column].dataset.value);
    }
    // A cell without a score is no zero: it goes last in either direction.
    const byScore = (a, b) => isNaN(a.value) - isNaN(b.value) || direction * (a.value - b.value) || 0;
    students.sort(column ? byScore : (a, b) => direction * collator.compare(a.name, b.name));
    for (const heading of headings) heading.removeAttribute("aria-sort");
    headings[column].setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    order = [column, direction];
    show(limit);
  }

  headings.forEach((heading, column) => {
    heading.addEventListener("click", () => {
      limit = FIRST;
      sortBy(column, heading.getAttribute("aria-sort") === "ascending" ? -1 : 1);
    });
  });

  for (const button of document.querySelectorAll("[data-filter]")) {
    button.addEventListener("click", () => {
      chosen = button.dataset.filter;
      filter.firstElementChild.textContent = button.dataset.label;
      search.value = "";
      restart();
      document.getElementById("students").scrollIntoView();
      filter.lastElementChild.focus({ preventScroll: true });
    });
  }

  filter.lastElementChild.addEventListener("click", () => {
    chosen = null;
    restart();
    search.focus();
  });
  more.addEventListener("click", () => {
    const next = limit;
    show((limit += MORE));
    body.rows[next].querySelector("a").focus();
  });
  search.addEventListener("input", restart);
  onbeforeprint = () => show(Infinity);
  onafterprint = () => show(limit);

  sortBy(...(order[0] < headings.length ? order : [0, 1]));
  table.classList.add("ready");
}

setUpTable();
// The server's dashboard replaces the table when a grade changes.
document.getElementById("class")?.addEventListener("renewed", setUpTable);
