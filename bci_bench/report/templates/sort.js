// A heading's button sorts by that column. Empty cells stay last in both directions.
for (const button of document.querySelectorAll("table.sortable th button")) {
  button.addEventListener("click", () => {
    const heading = button.closest("th");
    const body = heading.closest("table").tBodies[0];
    const numeric = heading.classList.contains("number");
    const highFirst = numeric && !["rank", "held-out rank", "behind first", "could be", "p", "corrected p"].includes(heading.textContent.trim());
    const before = heading.getAttribute("aria-sort");
    const descending = before ? before === "ascending" : highFirst;
    const key = (row) => {
      const cell = row.cells[heading.cellIndex];
      return (numeric ? cell.dataset.value : cell.textContent.trim()) ?? "";
    };
    const rows = [...body.rows].sort((first, second) => {
      const [a, b] = [key(first), key(second)];
      if (!a || !b) return !a - !b;
      const order = numeric ? a - b : a.localeCompare(b, "en", { numeric: true });
      return descending ? -order : order;
    });
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
    body.append(...rows);
  });
}
