// The report has no script, so a page around it measures each frame that shows it.
function measure(frame) {
  const page = frame.contentDocument;
  const view = frame.contentWindow;
  const all = (selector, root = page) => [...root.querySelectorAll(selector)];
  const box = (element) => element.getBoundingClientRect();
  const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const isDrawn = (plot) => all("path", plot).every((it) => box(it).width > box(plot).width / 2);
  const width = page.documentElement.clientWidth;
  const labels = all(".plot span");
  const textsWhere = (test) => labels.filter(test).map((label) => label.textContent);
  return {
    isStyled: view.getComputedStyle(page.querySelector("header")).color == "rgb(255, 255, 255)",
    charts: all(".plot").filter(isDrawn).length,
    overflow: page.documentElement.scrollWidth - width,
    cutOff: textsWhere((it) => box(it).left < 0 || box(it).right > width),
    colliding: textsWhere((a) => labels.some((b) => a != b && meet(box(a), box(b)))),
    fetched: view.performance.getEntriesByType("resource").length,
  };
}

onload = () => {
  document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(measure));
};
