// Conveniences for every page. Each page also works without them.

const all = (selector) => [...document.querySelectorAll(selector)];

for (const element of all("[data-scripted]")) element.hidden = false;

document.addEventListener("click", ({ target }) => {
  if (target.closest("[data-print]")) print();
  if (target.closest("[data-keys]")) document.querySelector("#keys").showModal();
});

// Sending one form, or going on to the next step, would drop what was typed in another form.
const UNSAVED = "Something that you entered on this page is not saved yet. Go on without it?";
const touched = new Set();
document.addEventListener("input", ({ target }) => {
  if (target.form?.matches("[data-guarded]")) touched.add(target.form);
});
document.addEventListener("click", (event) => {
  if (event.target.closest("[data-leaves]") && touched.size && !confirm(UNSAVED)) event.preventDefault();
});

// The server refuses a form that is sent twice, so the second click of a double click is ignored.
const DOUBLE_CLICK_MS = 1500;
let lastSent = -Infinity;
document.addEventListener("submit", (event) => {
  const { dataset, method } = event.target;
  if (method !== "post" || event.submitter?.value === "download") return; // A download leaves the page as it is.
  const repeated = performance.now() - lastSent < DOUBLE_CLICK_MS;
  const question = dataset.confirm ?? ([...touched].some((form) => form !== event.target) && UNSAVED);
  if (repeated || (question && !confirm(question))) event.preventDefault();
  else lastSent = performance.now();
});

// A page that answers a form names its own address, so that reloading it does not send the form again.
for (const { dataset } of all("[data-address]")) history.replaceState(null, "", dataset.address);

addEventListener("beforeprint", () => all("details").forEach((group) => (group.open = true)));

// Scrolls the excerpt of a long line so that its highlighted field is in view.
const excerpts = new ResizeObserver((resized) => {
  for (const { target: line } of resized) {
    const offset = line.querySelector("mark").offsetLeft;
    line.scrollLeft = offset > line.clientWidth * 0.6 ? offset - line.clientWidth / 3 : 0;
  }
});
for (const mark of all(".excerpt mark")) excerpts.observe(mark.parentElement);

function moveAmongRows(step) {
  const links = all("main tbody tr").map((row) => row.querySelector("a")).filter(Boolean);
  const current = links.findIndex((link) => link.closest("tr").contains(document.activeElement));
  links[Math.max(0, current + step)]?.focus();
}

let afterG = false;
document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.closest("input, select, textarea")) return;
  const destination = afterG && all("[data-go]").find((link) => link.dataset.go === event.key);
  afterG = event.key === "g";
  if (destination) destination.click();
  else if (event.key === "j") moveAmongRows(1);
  else if (event.key === "k") moveAmongRows(-1);
  else if (event.key === "?") document.querySelector("#keys")?.showModal();
  else if (event.key === "/") document.querySelector("main :is(input:not([type=hidden]), select)")?.focus();
  else return;
  event.preventDefault();
});
