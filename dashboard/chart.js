// Line, dot and bar charts in SVG, drawn at the size of their box. The pointer and the arrow keys read off values.

import { div, fill, h, svg } from './dom.js';
import { fixed } from './format.js';

/**
 * @typedef {object} Point
 * @property {number} x
 * @property {number} y
 * @property {number} [error] The standard error of `y`. Two of them are shaded on each side.
 * @property {boolean} [isFlagged] Whether its dot is ringed.
 * @property {string[]} reading The lines shown while the point is picked.
 */

/**
 * @typedef {object} Chart
 * @property {'line' | 'dots' | 'bars'} kind
 * @property {Point[]} points At least one, by rising `x`.
 * @property {{x: number, y: number}[]} [curve] A line behind the dots, within their range of `x`.
 * @property {string} xTitle
 * @property {string} yTitle
 * @property {number} [xStep] The least distance between ticks.
 * @property {(x: number) => string} [xFormat]
 * @property {number} [marker] The `x` of the present state. The axis always reaches it.
 */

const HEIGHT = 236;
const MARGIN = { top: 24, right: 14, bottom: 40 };
const CHARACTER_WIDTH = 6.6;

/**
 * Round values for an axis, which reach to `low` and `high` or past them.
 * @param {number} low
 * @param {number} high
 * @param {number} wanted About how many.
 * @param {number} leastStep
 */
function ticks(low, high, wanted, leastStep = 0) {
  const rough = Math.max((high - low) / wanted, leastStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.floor(low / step);
  const values = Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, at) => (first + at) * step);
  return { values, format: (/** @type {number} */ value) => fixed(value, -Math.floor(Math.log10(step))) };
}

/**
 * The least and the greatest value, parted if they differ by no more than rounding.
 * @param {number[]} values
 */
function extent(values) {
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  const room = high - low > Math.abs(high) * 1e-9 + 1e-12 ? 0 : Math.max(Math.abs(high) / 100, 0.01);
  return [low - room, high + room];
}

/**
 * @param {Chart} chart
 * @param {number} width
 */
function axes({ kind, points, curve = [], marker, xTitle, yTitle, xStep, xFormat }, width) {
  const ys = points.flatMap(({ y, error = 0 }) => [y - 2 * error, y + 2 * error]).concat(curve.map(({ y }) => y));
  const [yLow, yHigh] = extent(kind === 'bars' ? [0, ...ys] : ys);
  const yTicks = ticks(yLow, yHigh, 5);
  const [floor, ceiling] = extent(yTicks.values);
  const left = 12 + CHARACTER_WIDTH * Math.max(...yTicks.values.map((value) => yTicks.format(value).length));
  const [right, bottom] = [width - MARGIN.right, HEIGHT - MARGIN.bottom];
  const inset = { line: 4, dots: 10, bars: 18 }[kind];
  const [xLow, xHigh] = extent([marker ?? points[0].x, ...points.map((point) => point.x)]);
  const xTicks = ticks(xLow, xHigh, Math.max((right - left) / (xFormat ? 90 : 56), 2), xStep);

  /** @param {number} value */
  const x = (value) => left + inset + ((value - xLow) / (xHigh - xLow)) * (right - left - 2 * inset);
  /** @param {number} value */
  const y = (value) => bottom - ((value - floor) / (ceiling - floor)) * (bottom - MARGIN.top);
  const xLabels = xTicks.values.filter((value) => value >= xLow && value <= xHigh).map((value) => {
    const label = (xFormat ?? xTicks.format)(value);
    const centre = Math.min(x(value), width - (label.length * CHARACTER_WIDTH) / 2);
    return svg('g', {},
      svg('line', { class: 'zero', x1: x(value), x2: x(value), y1: bottom, y2: bottom + 4 }),
      svg('text', { x: centre, y: bottom + 17, 'text-anchor': 'middle' }, label));
  });
  const element = svg('g', {},
    ...yTicks.values.flatMap((value) => [
      svg('line', { class: value === 0 ? 'zero' : 'grid', x1: left, x2: right, y1: y(value), y2: y(value) }),
      svg('text', { x: left - 8, y: y(value) + 4, 'text-anchor': 'end' }, yTicks.format(value)),
    ]),
    ...xLabels,
    marker !== undefined && svg('line', { class: 'marker', x1: x(marker), x2: x(marker), y1: MARGIN.top, y2: bottom }),
    svg('text', { x: 0, y: 10 }, yTitle),
    svg('text', { x: (left + right) / 2, y: HEIGHT - 4, 'text-anchor': 'middle' }, xTitle));
  return { element, x, y };
}

/**
 * @param {Chart} chart
 * @param {ReturnType<typeof axes>} scales
 */
function marks({ kind, points, curve = [], marker }, { x, y }) {
  if (kind === 'dots') {
    const dots = points.flatMap((point) => [
      svg('circle', { class: 'dot', cx: x(point.x), cy: y(point.y), r: 3 }),
      point.isFlagged && svg('circle', { class: 'ring', cx: x(point.x), cy: y(point.y), r: 7 }),
    ]);
    return [svg('polyline', { class: 'line', points: curve.map((it) => `${x(it.x)},${y(it.y)}`).join(' ') }), ...dots];
  }
  if (kind === 'bars') {
    const gap = points.slice(1).reduce((least, point, at) => Math.min(least, x(point.x) - x(points[at].x)), 40);
    const width = Math.max(gap * 0.6, 1.5);
    return points.map((point) => svg('rect', {
      class: point.y < 0 ? 'bar paid' : 'bar',
      x: x(point.x) - width / 2, width, y: y(Math.max(point.y, 0)), height: Math.abs(y(point.y) - y(0)),
    }));
  }
  /** @param {number} errors */
  const edge = (errors) => points.map((point) => `${x(point.x)},${y(point.y + errors * (point.error ?? 0))}`);
  const present = points.length === 1 ? points[0] : points.find((point) => point.x === marker);
  return [
    svg('polygon', { class: 'band', points: [...edge(2), ...edge(-2).reverse()].join(' ') }),
    svg('polyline', { class: 'line', points: edge(0).join(' ') }),
    present && svg('circle', { class: 'present', cx: x(present.x), cy: y(present.y), r: 4 }),
  ];
}

/** @param {Chart} chart */
export function drawChart(chart) {
  const { points } = chart;
  const canvas = svg('svg', { height: HEIGHT, 'aria-hidden': 'true' });
  const cursor = svg('g');
  const tip = h('div', { class: 'tip', 'aria-live': 'polite' });
  const label = `${chart.yTitle} against ${chart.xTitle}. The arrow keys read the values.`;
  const box = h('div', { class: 'chart', role: 'group', tabindex: 0, 'aria-label': label }, canvas, tip);
  let scales = axes(chart, 400);
  let picked = 0;

  /** @param {number} index */
  function pick(index) {
    picked = Math.min(Math.max(index, 0), points.length - 1);
    const [x, y] = [scales.x(points[picked].x), scales.y(points[picked].y)];
    fill(cursor,
      svg('line', { class: 'zero', x1: x, x2: x, y1: MARGIN.top, y2: HEIGHT - MARGIN.bottom }),
      svg('circle', { class: 'picked', cx: x, cy: y, r: 4 }));
    fill(tip, ...points[picked].reading.map((line) => div('', line)));
    // The tip goes towards the middle, on the side of the point that the curve leaves free.
    const isLeft = x > box.clientWidth / 2;
    const isBelow = (points[picked + (isLeft ? -1 : 1)]?.y ?? -Infinity) > points[picked].y;
    const top = isBelow ? y + 10 : y - tip.offsetHeight - 10;
    tip.style.left = `${Math.max(isLeft ? x - tip.offsetWidth - 10 : x + 10, 0)}px`;
    tip.style.top = `${Math.max(Math.min(top, HEIGHT - tip.offsetHeight), 0)}px`;
  }

  function release() {
    fill(cursor);
    fill(tip);
  }

  box.addEventListener('pointermove', (event) => {
    const at = event.clientX - box.getBoundingClientRect().left;
    const distances = points.map((point) => Math.abs(scales.x(point.x) - at));
    pick(distances.indexOf(distances.reduce((a, b) => Math.min(a, b))));
  });
  box.addEventListener('keydown', (event) => {
    const index = { ArrowLeft: picked - 1, ArrowRight: picked + 1, Home: 0, End: points.length }[event.key];
    if (index === undefined) return;
    event.preventDefault();
    pick(index);
  });
  box.addEventListener('focus', () => pick(picked));
  box.addEventListener('blur', release);
  box.addEventListener('pointerleave', release);
  new ResizeObserver(() => {
    if (!box.clientWidth) return;
    scales = axes(chart, box.clientWidth);
    release();
    fill(canvas, scales.element, ...marks(chart, scales), cursor);
  }).observe(box);
  return box;
}
