// Fills a table's body with text.

import { setText } from "../format.js";

/** Rows are reused, so that the scroll position and a screen reader's place stay put. A null is left to the caller. */
export function fillTable(panel, rows) {
  const body = panel.querySelector("tbody");
  while (body.rows.length > rows.length) body.deleteRow(-1);
  rows.forEach((cells, index) => {
    const row = body.rows[index] ?? body.insertRow();
    cells.forEach((text, column) => {
      const cell = row.cells[column] ?? addCell(panel, row, column);
      if (text !== null) setText(cell, text);
    });
  });
  panel.querySelector(".empty").hidden = rows.length > 0;
  return body.rows;
}

/** A cell is aligned and hidden as its heading is. */
function addCell(panel, row, column) {
  return Object.assign(row.insertCell(), { className: panel.querySelectorAll("th")[column].className });
}
