// Without this script the browser's own tooltips show the same details.
const tip = document.getElementById("tip");
let lit = [];

document.addEventListener("pointerover", ({ target }) => {
  const item = target.closest(".gantt [title], .gantt [data-tip]");
  lit.forEach((part) => part.classList.remove("lit"));
  lit = item?.dataset.job ? document.querySelectorAll(`[data-job="${item.dataset.job}"]`) : [];
  lit.forEach((part) => part.classList.add("lit"));
  tip.hidden = !item;
  if (!item) return;
  item.dataset.tip ??= item.title;
  item.removeAttribute("title");
  tip.textContent = item.dataset.tip;
});

for (const event of ["pointerover", "pointermove"]) {
  document.addEventListener(event, ({ clientX, clientY }) => {
    const place = (at, size, room) => Math.max(0, at + size + 30 > room ? at - size - 12 : at + 14);
    tip.style.left = `${place(clientX, tip.offsetWidth, innerWidth)}px`;
    tip.style.top = `${place(clientY, tip.offsetHeight, innerHeight)}px`;
  });
}
