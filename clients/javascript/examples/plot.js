// A sample as a scatter plot, and exact bars that follow a slider with no request. It reads `sketchd serve --demo`.

import * as Plot from "@observablehq/plot";
import { connect } from "sketchd";

const url = new URLSearchParams(location.search).get("server") ?? undefined;
const newest = connect(url).dataset("cab-rides-generated");
const sample = await newest.sample({ rows: 1500, column: ["km", "fare"] });
const index = await newest.at(sample.version).crossFilter({
  brushed: { column: "km", min: 0, max: 40, step: 0.5 },
  linked: [{ column: "payment" }],
});
const { edges } = index.brushed;

const slider = Object.assign(document.createElement("input"), { type: "range", max: edges.length - 1, value: 10 });
const caption = document.createElement("p");
const charts = document.createElement("div");
slider.ariaLabel = "Least distance";
slider.oninput = draw;
document.querySelector("main").append(slider, caption, charts);
draw();

function draw() {
  const from = slider.valueAsNumber;
  const { count, linked } = index.between(from, Infinity);
  caption.textContent = `${count} rides of at least ${edges[from]} km`;
  const points = Plot.dot(sample.data, {
    x: "km",
    y: "fare",
    // Each point stands for `_count` rides.
    r: "_count",
    fill: (ride) => (ride.km >= edges[from] ? "steelblue" : "silver"),
    fillOpacity: 0.5,
  });
  const bars = Plot.barX(linked[0].bins, { y: index.linked[0].values, fill: "steelblue" });
  charts.replaceChildren(
    Plot.plot({ x: { type: "log" }, y: { type: "log" }, r: { range: [0.7, 4] }, marks: [points] }),
    Plot.plot({ marginLeft: 70, x: { label: "rides" }, marks: [bars] }),
  );
}
