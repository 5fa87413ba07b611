// A report: unpacks the data in the page, and draws it.

import { Chart } from "./chart.js";
import { Replay } from "./replay.js";

async function unpack(base64) {
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

const data = await unpack(document.getElementById("data").textContent);
const figures = document.querySelectorAll("figure.chart");
const charts = data.charts.map((spec, index) =>
  new Chart(figures[index], spec, spec.run_time ? (seconds) => replay?.seek(seconds) : null));
const followers = charts.filter((chart) => chart.spec.run_time);
const replay = data.run
  && new Replay(data.run, (seconds) => followers.forEach((chart) => chart.setCursor(seconds)));
document.getElementById("replay-map")?.append(replay.view.mapCard);
document.getElementById("replay-tables")?.append(replay.view.tables);
