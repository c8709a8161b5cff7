/**
 * Lays the dependency graph out in layers (Sugiyama's method): services get columns in topological order, a
 * link that skips columns gets a placeholder cell in each, and the rows are then sorted to reduce crossings.
 */
import { rolloutOrder } from "../../gate/order.js";
import { groupBy } from "../../util/collections.js";

export interface Link {
  consumer: string;
  producer: string;
}

/** A service, or the place where a link passes through a column. */
export interface Cell {
  service?: string;
  column: number;
  row: number;
}

/** Passes over the columns, alternately forwards and backwards. More than two each way gain little. */
const SWEEPS = 4;

/** Puts each cell near those that it is linked to in the column before it (the barycentre method). */
function reduceCrossings(columns: Cell[][], paths: Cell[][]): void {
  const neighbours = new Map<Cell, Cell[]>(columns.flat().map((cell) => [cell, []]));
  for (const cellPath of paths) {
    for (const [at, cell] of cellPath.entries())
      neighbours.get(cell)?.push(...cellPath.slice(Math.max(0, at - 1), at + 2));
  }
  for (let sweep = 0; sweep < SWEEPS; sweep += 1) {
    const step = sweep % 2 === 0 ? 1 : -1;
    for (const cells of step === 1 ? columns : columns.toReversed()) {
      const pull = (cell: Cell): number => {
        const rows = neighbours.get(cell)?.filter(({ column }) => column === cell.column - step) ?? [];
        return rows.length === 0 ? cell.row : rows.reduce((sum, { row }) => sum + row, 0) / rows.length;
      };
      cells.sort((a, b) => pull(a) - pull(b));
      for (const [at, cell] of cells.entries()) cell.row = at - (cells.length - 1) / 2;
    }
  }
}

/**
 * Consumers stand left of their producers, and services that call each other share a column.
 * Rows are counted from the middle. Each link gets the cells that it passes through.
 */
export function layOut(services: string[], links: Link[]): { cells: Cell[]; paths: Cell[][] } {
  const rules = links.map(({ consumer, producer }) => ({ first: consumer, next: producer, soft: true }));
  const { stages } = rolloutOrder(services, rules) as { stages: string[][] };
  const columns = stages.map((stage, column): Cell[] =>
    stage.map((service, row) => ({ service, column, row })),
  );
  const byService = groupBy(columns.flat(), ({ service }) => service ?? "");
  const paths = links.map(({ consumer, producer }) => {
    const [from, to] = [consumer, producer].map((service) => byService.get(service)?.[0]) as [Cell, Cell];
    const passes = columns.slice(from.column + 1, to.column).map((cells, at) => {
      const cell = { column: from.column + 1 + at, row: cells.length };
      cells.push(cell);
      return cell;
    });
    return [from, ...passes, to];
  });
  reduceCrossings(columns, paths);
  return { cells: columns.flat(), paths };
}
