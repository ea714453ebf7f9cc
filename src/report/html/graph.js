// Draws a method's control-flow graph in layers, from its entry at the top.
import { brief, svg } from "./elements.js";

const NODE_WIDTH = 230;
const LANE_WIDTH = 6;
const GAP_X = 18;
const GAP_Y = 38;
const LINE_HEIGHT = 16;
const MOST_LINES = 5;
const MOST_CHARACTERS = 32;

/** Runs of instructions that are entered only at the first, and branch only at the last. */
function blocksOf(rows) {
  const starts = new Set([0]);
  rows.forEach((row, index) => {
    if (row.next.length === 1 && row.next[0].to === index + 1 && row.regions.length === 0) return;
    starts.add(index + 1);
    for (const { to } of row.next) starts.add(to);
  });
  const blocks = [];
  const blockAt = rows.map((row, index) => {
    if (starts.has(index)) blocks.push({ rows: [], edges: new Map(), above: [], width: NODE_WIDTH, rank: 0 });
    blocks.at(-1).rows.push(row);
    return blocks.at(-1);
  });
  for (const block of blocks) {
    for (const { tag, to } of block.rows.at(-1).next) {
      const isNormal = tag === "normal";
      if (to !== null) block.edges.set(blockAt[to], isNormal || block.edges.get(blockAt[to]) === true);
      else if (!isNormal) block.escapes = true;
    }
  }
  return blocks;
}

/** The blocks that a run reaches, each before all that it leads to but by a loop. */
function reversePostorder(entry) {
  const [order, seen, stack] = [[], new Set([entry]), [[entry, [...entry.edges.keys()]]]];
  while (stack.length > 0) {
    const next = stack.at(-1)[1].pop();
    if (!next) order.push(stack.pop()[0]);
    else if (!seen.has(next)) {
      seen.add(next);
      stack.push([next, [...next.edges.keys()]]);
    }
  }
  return order.reverse();
}

/** Puts blocks in layers. An edge that passes a layer gets a lane in it, which all edges to that block share. */
function layer(blocks) {
  blocks.forEach((block, index) => {
    block.order = index;
    block.lanes = [];
  });
  const forward = (block) => [...block.edges].filter(([to]) => to.order > block.order);
  for (const block of blocks) {
    for (const [to] of forward(block)) to.rank = Math.max(to.rank, block.rank + 1);
  }
  const [layers, links] = [[], []];
  const enter = (node) => {
    layers[node.rank] ??= [];
    layers[node.rank].push(node);
  };
  blocks.forEach(enter);
  for (const block of blocks) {
    for (const [target, isNormal] of forward(block)) {
      for (let from = block, isNew = true; isNew; ) {
        const rank = from.rank + 1;
        isNew = rank < target.rank && !target.lanes[rank];
        if (isNew) {
          target.lanes[rank] = { rank, above: [], width: LANE_WIDTH };
          enter(target.lanes[rank]);
        }
        const to = target.lanes[rank] ?? target;
        to.above.push(from);
        links.push({ from, to, isNormal });
        from = to;
      }
    }
  }
  return { layers, links };
}

/** Each node goes under those that lead to it, as near as its neighbours allow. Returns the size of all. */
function position(layers) {
  let [y, left, right] = [GAP_Y / 2, 0, 0];
  for (const nodes of layers) {
    for (const node of nodes) {
      node.wish = node.above.reduce((sum, from) => sum + from.x, 0) / (node.above.length || 1);
      node.y = y;
      node.height = node.rows ? (lines(node).length + 1) * LINE_HEIGHT + 12 : 0;
    }
    nodes.sort((a, b) => a.wish - b.wish);
    let edge = -Infinity;
    for (const node of nodes) {
      node.x = Math.max(node.wish, edge + node.width / 2);
      edge = node.x + node.width / 2 + GAP_X;
    }
    const blocks = nodes.filter((node) => node.rows);
    const drift = blocks.reduce((sum, node) => sum + node.x - node.wish, 0) / blocks.length;
    const height = Math.max(...blocks.map((node) => node.height));
    for (const node of nodes) {
      node.x -= drift;
      node.bottom = y + height;
      [left, right] = [Math.min(left, node.x - node.width / 2), Math.max(right, node.x + node.width / 2)];
    }
    y += height + GAP_Y;
  }
  return { left: left - GAP_X, right, height: y };
}

function lines(block) {
  const cut = (line) => (line.length > MOST_CHARACTERS ? `${line.slice(0, MOST_CHARACTERS - 1)}…` : line);
  const all = block.rows.map((row) => cut(brief(row.instruction).replace(/^invoke-\S+ \{.*?\},/, "call")));
  return all.length > MOST_LINES ? [...all.slice(0, 2), `… ${all.length - 4} more`, ...all.slice(-2)] : all;
}

function edge(path, isNormal, hasHead) {
  return svg(isNormal ? "path.edge" : "path.edge.thrown", { d: path, "marker-end": hasHead ? "url(#head)" : null });
}

function link({ from, to, isNormal }) {
  const middle = (from.bottom + to.y) / 2;
  const curve = `V${from.bottom} C${from.x},${middle} ${to.x},${middle} ${to.x},${to.y}`;
  return edge(`M${from.x},${from.y + from.height} ${curve}`, isNormal, Boolean(to.rows));
}

/** An edge that closes a loop goes round all else, at `x`. */
function loop(from, to, isNormal, x) {
  const [below, above] = [from.bottom + GAP_Y / 4, to.y - GAP_Y / 3];
  const [start, end] = [from.x + NODE_WIDTH / 3, to.x + NODE_WIDTH / 3];
  return edge(`M${start},${from.y + from.height} V${below} H${x} V${above} H${end} V${to.y}`, isNormal, true);
}

function box(block, choose) {
  const [first, last] = [block.rows[0], block.rows.at(-1)];
  const title = `pc ${first.pc}${last === first ? "" : `–${last.pc}`}${block.escapes ? " · may throw" : ""}`;
  block.role = svg("text.role", { x: NODE_WIDTH - 8, y: LINE_HEIGHT });
  block.element = svg(
    "g.block",
    { transform: `translate(${block.x - NODE_WIDTH / 2},${block.y})`, click: () => choose(block) },
    svg("rect", { width: NODE_WIDTH, height: block.height, rx: 6 }),
    svg("text.title", { x: 8, y: LINE_HEIGHT }, title),
    block.role,
    lines(block).map((line, index) => svg("text", { x: 8, y: (index + 2) * LINE_HEIGHT + 2 }, line)),
  );
  return block.element;
}

/** The drawing, and its blocks, each with its `rows`, its `element` and a `role` to write in. */
export function graph(rows, choose) {
  const blocks = reversePostorder(blocksOf(rows)[0]);
  const { layers, links } = layer(blocks);
  const { left, right, height } = position(layers);
  const back = blocks.flatMap((from) =>
    [...from.edges].filter(([to]) => to.order <= from.order).map((e) => [from, ...e]),
  );
  const width = right - left + GAP_X + back.length * LANE_WIDTH;
  const head = { id: "head", viewBox: "0 0 8 8", refX: 7, refY: 4, markerWidth: 6, markerHeight: 6, orient: "auto" };
  // It shrinks a little to fit, and then scrolls.
  const style = `min-width: ${width * 0.75}px; max-width: ${width}px`;
  const drawing = svg(
    "svg",
    { viewBox: `${left} 0 ${width} ${height}`, width, height, style, role: "img", "aria-label": "Control-flow graph" },
    svg("marker", head, svg("path.head", { d: "M0,0 L8,4 L0,8 z" })),
    links.map(link),
    back.map(([from, to, isNormal], index) => loop(from, to, isNormal, right + (index + 2) * LANE_WIDTH)),
    blocks.map((block) => box(block, choose)),
  );
  return { drawing, blocks };
}
