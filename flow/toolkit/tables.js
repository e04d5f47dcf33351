// A table that is too wide for the window becomes one block for each row, with every value under its heading.
function fitTables() {
  const tables = [...document.querySelectorAll("section table:not(.fitted)")];
  for (const table of tables) table.classList.remove("stacked");
  for (const table of tables.filter(table => table.offsetWidth > table.parentElement.clientWidth + 1)) {
    const headings = [...table.querySelectorAll("tr:first-child th")].map(heading => heading.textContent);
    for (const cell of table.querySelectorAll("td")) cell.dataset.heading = headings[cell.cellIndex] ?? "";
    table.classList.add("stacked");
  }
}
fitTables();
addEventListener("resize", fitTables);
addEventListener("toggle", fitTables, true);
