// A chart of lines, or of stacked bars. Its legend shows the values under the pointer, or else the latest or the sums.
import { h } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import uPlot from "uplot";
import { dayOf, minuteOf, NOTHING, timeOfDay } from "../common/format.js";
import { Card } from "../common/parts.js";
import { sum } from "./series.js";

/** @typedef {{ key: string, label: string }} Line */
/** @typedef {{ time: number } & Record<string, unknown>} Point */
/**
 * With `stepMs`, each point is a bar of that width, and `lines` are its parts from the top down.
 * @typedef {{ title: string, lines: Line[], points: Point[], format(value: number): string, isLog?: boolean,
 *   stepMs?: number }} Props
 */

const HEIGHT = 190;
const SHORTEST_SPAN_MS = 60_000;
const WHOLE_STEPS = Array.from({ length: 12 }, (_, power) => [1, 2, 5].map((step) => step * 10 ** power)).flat();

/** Colours are read from the page at each drawing, so that they follow the theme. @param {Element | null} element */
function colourOf(element) {
  return element ? getComputedStyle(element).color : "gray";
}

/** @param {string} colour As `rgb(…)`. @param {number} opacity */
function faded(colour, opacity) {
  return colour.replace(")", `, ${opacity})`);
}

/** @type {uPlot.Range.Function} */
function decades(_, least, most) {
  const low = Math.floor(Math.log10(least || 0.01));
  return [10 ** low, 10 ** Math.max(low + 2, Math.ceil(Math.log10(most || 100)))];
}

/** @param {number} time */
function dayOrMinute(time) {
  return minuteOf(time) === "00:00" ? dayOf(time) : minuteOf(time);
}

/** @param {Point | undefined} point @param {Line} line */
function valueOf(point, { key }) {
  return /** @type {number | null} */ (point?.[key] ?? null);
}

/** A bar's part is drawn from the axis, and those below it are painted over it. @param {Props} props */
function dataOf({ lines, points, stepMs }) {
  const heights = lines.map((line, index) =>
    points.map((point) =>
      stepMs ? sum(lines.slice(index).map((part) => valueOf(point, part) ?? 0)) : valueOf(point, line)
    )
  );
  return /** @type {uPlot.AlignedData} */ ([points.map(({ time }) => time + (stepMs ?? 0) / 2), ...heights]);
}

/** @param {HTMLElement} frame @param {Props} props @returns {uPlot.Options} */
function optionsOf(frame, { lines, format, isLog, stepMs }) {
  const axis = { stroke: () => colourOf(frame), font: "11px Inter, system-ui, sans-serif", ticks: { show: false } };
  /** @param {Line} line */
  const colour = ({ key }) => colourOf(frame.closest(".card")?.querySelector(`.swatch.${key}`) ?? null);
  return {
    width: frame.clientWidth,
    height: HEIGHT,
    ms: 1,
    padding: [10, 16, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false }, points: { show: false } },
    scales: {
      x: {
        range: (_, first, last) =>
          stepMs ? [first - stepMs / 2, last + stepMs / 2] : [Math.min(first, last - SHORTEST_SPAN_MS), last],
      },
      y: isLog ? { distr: 3, range: decades } : { range: (_, __, most) => [0, Math.max(4, most * 1.15)] },
    },
    axes: [
      {
        ...axis,
        size: 28,
        space: stepMs ? 70 : 100,
        grid: { show: false },
        values: (_, times) => times.map(stepMs ? dayOrMinute : timeOfDay),
      },
      {
        ...axis,
        size: 54,
        space: 36,
        grid: { stroke: () => faded(colourOf(frame), 0.16), width: 1 },
        values: (_, values) => values.map((value) => value === null ? "" : format(value)),
        ...stepMs && { incrs: WHOLE_STEPS },
        ...isLog && {
          splits: (_, __, least, most) =>
            Array.from({ length: Math.round(Math.log10(most / least)) + 1 }, (_, step) => least * 10 ** step),
          filter: (_, splits) => splits,
        },
      },
    ],
    series: [
      {},
      ...lines.map((line) => ({
        stroke: () => colour(line),
        fill: lines.length === 1 ? () => faded(colour(line), 0.12) : undefined,
        width: 2,
        points: { show: false },
        ...stepMs && { paths: uPlot.paths.bars?.({ size: [0.8, Infinity] }), fill: () => colour(line), width: 0 },
      })),
    ],
  };
}

/** @param {Props} props */
export function Chart(props) {
  const { title, lines, points, format, stepMs } = props;
  const frame = useRef(/** @type {HTMLDivElement | null} */ (null));
  const plot = useRef(/** @type {uPlot | undefined} */ (undefined));
  const [pointed, setPointed] = useState(/** @type {number | undefined} */ (undefined));

  useLayoutEffect(() => {
    const element = /** @type {HTMLDivElement} */ (frame.current);
    /** @type {uPlot.Hooks.Arrays} */
    const hooks = { setCursor: [({ cursor }) => setPointed(cursor.idx ?? undefined)] };
    const chart = plot.current = new uPlot({ ...optionsOf(element, props), hooks }, [[]], element);
    const observer = new ResizeObserver(() => chart.setSize({ width: element.clientWidth, height: HEIGHT }));
    observer.observe(element);
    return () => {
      observer.disconnect();
      chart.destroy();
    };
  }, [stepMs]);
  // Not only for new points: the theme may have changed.
  useEffect(() => plot.current?.setData(dataOf(props)));

  const point = pointed === undefined ? undefined : points[pointed];
  /** @param {Line} line */
  const usual = (line) => stepMs ? sum(points.map((each) => valueOf(each, line) ?? 0)) : valueOf(points.at(-1), line);
  const legend = lines.map((line) => {
    const value = point ? valueOf(point, line) : usual(line);
    const text = h("b", null, value === null ? NOTHING : format(value));
    return h("span", { class: "key" }, h("i", { class: `swatch ${line.key}` }), line.label, text);
  });
  const when = point && stepMs && `${dayOf(point.time)} ${minuteOf(point.time)}–${minuteOf(point.time + stepMs)}`;
  const aside = [when && h("span", { class: "when" }, when), legend];
  return h(Card, { title, aside }, h("div", { class: "chart", ref: frame, role: "img", "aria-label": title }));
}
