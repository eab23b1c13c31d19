function draw(id, {data, layout}) {
  // On a touch screen, a map that took the drag would stop the page from scrolling.
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
  const modeBarButtons = layout.yaxis.scaleanchor ? [["toImage", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]] : [["toImage"]];
  Plotly.newPlot(id, {data, layout, config: {responsive: true, displaylogo: false, modeBarButtons}});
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
