// A report: unpacks the data in the page, and draws it.

import { Chart } from "./chart.js";

async function unpack(base64) {
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

const data = await unpack(document.getElementById("data").textContent);
const figures = document.querySelectorAll("figure.chart");
data.charts.forEach((spec, index) => new Chart(figures[index], spec));
