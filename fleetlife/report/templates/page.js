"use strict";
// The page reads without this script. It adds sorting, filters, and values by keyboard.
// Text from the page is only ever set with textContent.
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
const collator = new Intl.Collator("en", { numeric: true });

function sortKey(cell) {
  const text = cell.textContent.trim();
  if (cell.dataset.value) return Number(cell.dataset.value.replace("inf", "Infinity"));
  const number = text.replaceAll(",", "").match(/^(?:over )?([-+]?\d*\.?\d+(?:e[-+]?\d+)?)(?![\d-])/);
  return number && cell.classList.contains("number") ? Number(number[1]) : text;
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  // Numbers come before words, and blanks last, in either direction.
  const rank = (key) => (typeof key === "number" ? 0 : key ? 1 : 2);
  const keyed = [...body.rows].map((row) => [sortKey(row.cells[heading.cellIndex]), row]);
  keyed.sort(([a], [b]) => rank(a) - rank(b) || sign * (rank(a) ? collator.compare(a, b) : (a > b) - (a < b)));
  body.replaceChildren(...keyed.map(([, row]) => row));
}

function addFilter(box, table) {
  const input = make("input", { type: "search", placeholder: "Filter rows" });
  const count = make("output"), bar = make("div", { className: "filter" });
  input.setAttribute("aria-label", `Filter rows: ${table.getAttribute("aria-label")}`);
  input.addEventListener("input", () => {
    const words = input.value.toLowerCase().split(/\s+/), rows = [...table.tBodies[0].rows];
    for (const row of rows) {
      const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
      row.hidden = !words.every((word) => text.includes(word));
    }
    const shown = rows.filter((row) => !row.hidden).length;
    count.textContent = input.value ? `${shown} of ${rows.length} rows hold “${input.value}”` : "";
  });
  bar.append(input, count);
  box.before(bar);
}

function enhance(part) {
  if (part.dataset.enhanced) return;
  part.dataset.enhanced = "yes";
  for (const table of part.querySelectorAll("table")) {
    const rows = table.tBodies[0].rows.length;
    if (rows > 10 || (rows > 1 && table.closest("#turbines, #findings"))) addFilter(table.parentNode, table);
    for (const heading of rows > 1 ? table.tHead.rows[0].cells : []) {
      heading.dataset.heading = heading.textContent; // For print, where a button is not repeated.
      heading.replaceChildren(make("button", { type: "button", textContent: heading.textContent }));
      heading.addEventListener("click", () => sortBy(heading));
    }
  }
  for (const chart of part.querySelectorAll("figure > svg")) {
    chart.setAttribute("tabindex", "0");
    chart.setAttribute("aria-description", "The arrow keys step through the values.");
  }
}

const tip = document.body.appendChild(make("div", { className: "tip", role: "status" }));
let current = null;

function marksOf(chart) {
  // The browser would show a <title> too, late and on top of the tip.
  for (const title of chart.querySelectorAll("title")) {
    title.parentNode.dataset.tip = title.textContent;
    title.parentNode.setAttribute("aria-label", title.textContent);
    title.remove();
  }
  return [...chart.querySelectorAll("[data-tip]")];
}

function show(mark) {
  current?.classList.remove("current");
  current = mark;
  tip.textContent = mark ? mark.dataset.tip : "";
  if (!mark) return;
  mark.classList.add("current");
  tip.style.left = "0";
  const box = mark.getBoundingClientRect(), { width, height } = tip.getBoundingClientRect();
  const room = document.documentElement.clientWidth - width - 4;
  tip.style.left = `${Math.max(4, Math.min(box.left + (box.width - width) / 2, room))}px`;
  tip.style.top = `${box.top - height > 52 ? box.top - height - 8 : box.bottom + 8}px`;
}

function markAt(target) {
  const chart = target.closest?.("figure > svg");
  if (!chart) return null;
  marksOf(chart);
  return target.closest("[data-tip]") ?? target.closest("a")?.querySelector("[data-tip]") ?? null;
}

for (const name of ["pointerover", "focusin"]) addEventListener(name, (event) => show(markAt(event.target)));
addEventListener("scroll", () => show(current), { passive: true });
addEventListener("keydown", (event) => {
  if (event.key === "Escape") show(null);
  const chart = event.target.closest?.("figure > svg");
  if (!chart || event.altKey || event.ctrlKey || event.metaKey) return;
  const marks = marksOf(chart), at = marks.indexOf(current), last = marks.length - 1;
  const next = { ArrowRight: at + 1, ArrowLeft: at < 1 ? last : at - 1, Home: 0, End: last }[event.key];
  if (next === undefined || last < 0) return;
  event.preventDefault();
  const mark = marks[next % marks.length];
  (mark.closest("a") ?? chart).focus();
  show(mark);
});

// A turbine's view is shown by :target alone. This returns focus to the link that led to it.
const overview = document.querySelector(".overview"), pageTitle = document.title;
let left = null;
addEventListener("click", (event) => {
  const link = event.target.closest(".overview a[href^='#turbine-']");
  if (link) left = { link, hash: location.hash };
});

function arrive() {
  const view = document.getElementById(location.hash.slice(1))?.closest(".view");
  show(null);
  enhance(view ?? overview);
  document.title = view ? `${view.getAttribute("aria-label")} · ${pageTitle}` : pageTitle;
  if (!view && left?.hash === location.hash) left.link.focus({ preventScroll: true });
}
addEventListener("hashchange", arrive);
arrive();

const passing = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    const link = document.querySelector(`.contents a[href="#${target.id}"]`);
    if (isIntersecting) link?.setAttribute("aria-current", "true");
    else link?.removeAttribute("aria-current");
  }
}, { rootMargin: "-15% 0px -85% 0px" });
for (const part of overview.children) passing.observe(part);
