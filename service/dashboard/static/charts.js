// uPlot in the page's colours, at its container's width.

import { amount, el, moment } from "./dom.js";

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** Colours are #rrggbb, so two more digits make them translucent. */
export const faint = (name, alpha = "30") => colour(name) + alpha;

export const line = (label, name, more = {}) => ({
  label, stroke: colour(name), width: 2, points: { show: false }, value: (_, v) => amount(v), ...more,
});

/** The two edges of a band, shown in the legend by its upper one. */
export const edges = (label, name, alpha) => [
  line(`${label}, lower`, name, { width: 0, class: "hide" }),
  line(label, name, { width: 0, fill: "transparent", stroke: faint(name, alpha), value: bandValue, class: "area" }),
];

function bandValue(plot, upper, series, at) {
  return upper == null ? "–" : `${amount(plot.data[series - 1][at])} to ${amount(upper)}`;
}

export const band = (lower, name, alpha) => ({ series: [lower + 1, lower], fill: faint(name, alpha) });

function axis(label, more = {}) {
  const font = `12px ${getComputedStyle(document.body).fontFamily}`;
  const rule = { stroke: colour("line"), width: 1 };
  return { label, font, labelFont: font, labelSize: 20, stroke: colour("muted"), grid: rule, ticks: rule, ...more };
}

function timeLabels(zone) {
  const format = (time, parts) => new Date(1000 * time).toLocaleString("en-GB", { ...parts, timeZone: zone });
  return (_, times) =>
    times.map((time) => {
      if (times.at(-1) - times[0] > 120 * 86400) return format(time, { month: "short", year: "numeric" });
      const clock = format(time, { hour: "2-digit", minute: "2-digit" });
      return clock === "00:00" ? format(time, { weekday: "short", day: "numeric", month: "short" }) : clock;
    });
}

/** With a `zone`, x is time. `draw` paints over the series. With `select`, a drag picks a span, and does not zoom. */
export function chart({ title, data, series, x, y, zone, bands = [], draw, height = 260, range, select }) {
  const box = el("div", { className: "chart", role: "img", ariaLabel: title });
  const values = (_, ticks) => ticks.map((tick) => tick?.toLocaleString("en"));
  // Wide enough for most labels, so that charts above one another line up.
  const size = (_, labels) => 24 + 7 * Math.max(6, ...(labels ?? []).map((label) => label?.length ?? 0));
  const options = {
    width: 600,
    height,
    bands,
    legend: { markers: { width: 0, fill: (plot, k) => plot.series[k].stroke(plot, k) } },
    padding: [14, 28, 0, 0],
    series: [{ label: zone ? "Time" : x, value: (_, v) => (v == null ? "–" : zone ? moment(v, zone) : amount(v)) }, ...series],
    scales: { x: { time: Boolean(zone) }, ...(range && { y: { range } }) },
    axes: [
      zone ? axis(undefined, { values: timeLabels(zone), space: 84, size: 32 }) : axis(x, { size: 32 }),
      axis(y, { values, size, space: Math.min(30, height / 7) }),
    ],
    tzDate: (time) => uPlot.tzDate(new Date(1000 * time), zone ?? "UTC"),
    cursor: { y: false, points: { show: false }, drag: { setScale: !select } },
    hooks: { draw: draw ? [(plot) => painted(plot, draw)] : [], setSelect: select ? [picked] : [] },
  };
  function picked(plot) {
    const { left, width } = plot.select;
    if (width) select(...[left, left + width].map((at) => plot.posToIdx(at)));
  }
  if (data[0].length === 1) {
    for (const each of series) each.points = { show: true, size: 10, fill: each.stroke };
    options.scales.x.range = [data[0][0] - 43_200, data[0][0] + 43_200];
  }
  const plot = new uPlot(options, data, box);
  for (const hidden of box.querySelectorAll(".hide")) hidden.hidden = true;
  const observer = new ResizeObserver(() => {
    if (box.isConnected) return plot.setSize({ width: box.clientWidth, height });
    observer.disconnect();
    plot.destroy();
  });
  observer.observe(box);
  return box;
}

/** Give `draw` a pen that takes values, clipped to the plot. */
function painted(plot, draw) {
  const { ctx, bbox } = plot;
  const unit = devicePixelRatio;
  const [x, y] = ["x", "y"].map((scale) => (value) => plot.valToPos(value, scale, true));
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  ctx.font = `${11 * unit}px ${getComputedStyle(document.body).fontFamily}`;
  ctx.textBaseline = "top";
  const write = (text, left, top) => {
    const width = ctx.measureText(text).width;
    ctx.textAlign = "left";
    ctx.fillText(text, Math.max(bbox.left + 4 * unit, Math.min(left, bbox.left + bbox.width - width)), top);
  };
  let writtenTo = -Infinity;
  draw({
    span([from, to], name, text = "") {
      if (x(to) < bbox.left || x(from) > bbox.left + bbox.width) return;
      ctx.fillStyle = faint(name, x(to) - x(from) < 12 * unit ? "60" : "22");
      ctx.fillRect(x(from), bbox.top, Math.max(x(to) - x(from), 2 * unit), bbox.height);
      ctx.fillStyle = colour(name);
      if (x(from) < writtenTo) return; // labels must not overlap
      write(text, x(from) + 4 * unit, bbox.top + bbox.height - 15 * unit);
      writtenTo = x(from) + ctx.measureText(text).width + 8 * unit;
    },
    path(times, values, style) {
      Object.assign(ctx, { strokeStyle: style, lineWidth: unit });
      ctx.setLineDash([]);
      ctx.beginPath();
      values.forEach((value, k) => value !== null && ctx.lineTo(x(times[k]), y(value)));
      ctx.stroke();
    },
    dot(at, value, style, radius, text) {
      ctx.fillStyle = style;
      ctx.beginPath();
      ctx.arc(x(at), y(value), radius * unit, 0, 2 * Math.PI);
      ctx.fill();
      if (text) write(text, x(at) + 7 * unit, y(value) - 16 * unit);
    },
  });
  ctx.restore();
}

/** A range of y that holds all of those lists. */
export function around(...lists) {
  const values = lists.flat().filter((value) => value != null);
  const [least, most] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b), values[0] ?? 0));
  return () => uPlot.rangeNum(least, most, 0.08, true);
}
