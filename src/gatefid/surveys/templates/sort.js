const table = document.getElementById("gates");
for (const heading of table.tHead.rows[0].cells) {
  heading.firstElementChild.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const entries = Array.from(table.tBodies[0].rows, (row) => {
      const cell = row.cells[heading.cellIndex];
      return { row, key: "key" in cell.dataset ? Number(cell.dataset.key) : cell.textContent };
    });
    // Empty cells come last either way.
    entries.sort((a, b) => (a.key === "") - (b.key === "") || sign * ((a.key > b.key) - (a.key < b.key)));
    const body = document.createElement("tbody");
    for (const entry of entries) body.append(entry.row);
    table.tBodies[0].replaceWith(body);
  });
}
