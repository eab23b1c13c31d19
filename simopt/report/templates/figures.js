function draw(id, {data, layout}) {
  // On a touch screen, a map that took the drag would stop the page from scrolling.
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
  const modeBarButtons = layout.yaxis.scaleanchor ? [["toImage", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]] : [["toImage"]];
  Plotly.newPlot(id, {data, layout, config: {responsive: true, displaylogo: false, modeBarButtons}}).then(figure => {
    if (!layout.yaxis.scaleanchor) return;
    thinNames(figure);
    figure.on("plotly_afterplot", () => thinNames(figure));
  });
}

// A name that would cover another, or a count, waits until the reader zooms in. Only names are set in lines.
function thinNames(figure) {
  const texts = [...figure.querySelectorAll(".textpoint text")];
  const nameIn = text => [...text.querySelectorAll(".line")].find(line => line.textContent.trim());
  const taken = texts.filter(text => !nameIn(text)).map(text => text.getBoundingClientRect());
  for (const text of texts.filter(nameIn)) {
    const box = nameIn(text).getBoundingClientRect();
    const covers = taken.some(it => box.left < it.right && it.left < box.right && box.top < it.bottom - 2 && it.top < box.bottom - 2);
    text.style.visibility = covers ? "hidden" : "";
    if (!covers) taken.push(box);
  }
}

// Plotly does not resize for paper, so each figure is given the width of a page.
for (const [event, isPrinting] of [["beforeprint", true], ["afterprint", false]]) {
  addEventListener(event, () => {
    for (const figure of document.querySelectorAll(".figure")) {
      const height = parseInt(figure.style.height) || 440;
      Plotly.relayout(figure, isPrinting ? {width: 680, height} : {width: null, height: null, autosize: true});
    }
  });
}
