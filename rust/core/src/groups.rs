//! Finds the tables of a long frame: the rows that have equal keys.
//!
//! Runs of equal keys are found by comparing neighbours, and only each run's first row is hashed.
//! So a frame whose tables are contiguous costs one pass over its keys. Where tables take turns, as
//! the sexes do in a frame sorted by age, a row's neighbour is the one a whole turn before it.

use std::ops::Range;

use crate::numbering::{Key, number, number_on_threads};
use crate::threads;

/// The rows of one table.
#[derive(Clone, Debug, PartialEq)]
pub enum RowsOfTable<'a> {
    Run(Range<usize>),
    /// The first of these rows, and every so many after it.
    Stepped(Range<usize>, usize),
    Scattered(&'a [u32]),
}

impl RowsOfTable<'_> {
    #[inline]
    pub fn for_each(self, mut visit: impl FnMut(usize)) {
        match self {
            Self::Run(rows) => rows.for_each(visit),
            Self::Stepped(rows, step) => rows.step_by(step).for_each(visit),
            Self::Scattered(rows) => rows.iter().for_each(|&row| visit(row as usize)),
        }
    }
}

/// Tables in the order of their first rows.
#[derive(Debug)]
pub struct Groups {
    /// The first row of each table.
    pub firsts: Vec<u32>,
    /// The rows of all earlier tables, for each table and for the end.
    offsets: Vec<u32>,
    layout: Layout,
}

#[derive(Debug)]
enum Layout {
    /// Each table's rows are this far apart.
    Even(usize),
    /// Row numbers, table by table.
    Listed(Vec<u32>),
}

/// The rows that one task scans: enough to outweigh the cost of handing it to a thread.
const ROWS_PER_TASK: usize = 1 << 15;
/// The most interleaved tables that are detected. Each task starts that many runs.
const LONGEST_STEP: u32 = 512;

impl Groups {
    /// Groups the `height` rows of a frame by its key columns.
    pub fn new(keys: &[&dyn Key], height: u32) -> Self {
        let step = first_step(keys, height);
        let starts = run_starts(keys, height as usize, step as usize);
        let (ids, firsts) = number_on_threads(keys, &starts);
        let lengths = run_lengths(&starts, step, height);
        let runs = || {
            ids.iter()
                .zip(starts.iter().zip(&lengths))
                .map(|(&id, run)| (id as usize, run))
        };

        let (mut offsets, mut even) = (vec![0; firsts.len() + 1], true);
        for (id, (&start, &length)) in runs() {
            even &= u64::from(start)
                == u64::from(firsts[id]) + u64::from(offsets[id + 1]) * u64::from(step);
            offsets[id + 1] += length;
        }
        for id in 0..firsts.len() {
            offsets[id + 1] += offsets[id];
        }
        if even {
            let layout = Layout::Even(step as usize);
            return Self {
                firsts,
                offsets,
                layout,
            };
        }
        let (mut next, mut order) = (offsets.clone(), vec![0; height as usize]);
        for (id, (&start, &length)) in runs() {
            for i in 0..length {
                order[(next[id] + i) as usize] = start + i * step;
            }
            next[id] += length;
        }
        // Two runs of one table may be interleaved with each other.
        for span in offsets.windows(2).filter(|_| step > 1) {
            order[span[0] as usize..span[1] as usize].sort_unstable();
        }
        Self {
            firsts,
            offsets,
            layout: Layout::Listed(order),
        }
    }

    /// The number of rows in each table.
    pub fn sizes(&self) -> impl Iterator<Item = u32> {
        self.offsets.windows(2).map(|pair| pair[1] - pair[0])
    }

    /// The table of each row.
    pub fn numbers(&self) -> Vec<u32> {
        let mut numbers = vec![0; self.offsets[self.firsts.len()] as usize];
        for table in 0..self.firsts.len() {
            self.rows(table).for_each(|row| numbers[row] = table as u32);
        }
        numbers
    }

    /// The tables that look whole even if the frame is only a part of a longer one: all tables lie
    /// in order, and these have several rows, none of them in the first or the last turn.
    pub fn enclosed(&self) -> Vec<u32> {
        let Layout::Even(step) = self.layout else {
            return Vec::new();
        };
        let height = self.offsets[self.firsts.len()] as usize;
        let is_enclosed =
            |first: usize, size: usize| size > 1 && first >= step && first + size * step < height;
        let tables = self.firsts.iter().zip(self.sizes()).zip(0..);
        tables
            .filter(|&((&first, size), _)| is_enclosed(first as usize, size as usize))
            .map(|(_, table)| table)
            .collect()
    }

    /// The rows of a table, in the frame's order; none if there is no such table.
    #[inline]
    pub fn rows(&self, table: usize) -> RowsOfTable<'_> {
        let Some(&[start, end]) = self.offsets.get(table..).and_then(<[u32]>::first_chunk) else {
            return RowsOfTable::Run(0..0);
        };
        let (first, size) = (self.firsts[table] as usize, (end - start) as usize);
        match &self.layout {
            Layout::Even(1) => RowsOfTable::Run(first..first + size),
            &Layout::Even(step) => RowsOfTable::Stepped(first..first + (size - 1) * step + 1, step),
            Layout::Listed(order) => RowsOfTable::Scattered(&order[start as usize..end as usize]),
        }
    }
}

/// The distance between the first table's first two rows, if the next rows repeat that pattern.
fn first_step(keys: &[&dyn Key], height: u32) -> u32 {
    let ids_of_first = |rows: u32| number(keys, &(0..rows.min(height)).collect::<Vec<_>>()).0;
    if ids_of_first(2) != [0, 1] {
        return 1;
    }
    let ids = ids_of_first(2 * LONGEST_STEP);
    let step = (1..ids.len()).find(|&row| ids[row] == 0);
    step.filter(|&step| ids[step..].starts_with(&ids[..step]))
        .unwrap_or(1) as u32
}

/// The first row of each run of equal keys that are `step` apart. A run also ends with its task.
fn run_starts(keys: &[&dyn Key], height: usize, step: usize) -> Vec<u32> {
    let starts_by_task = threads::map(threads::split(0..height, ROWS_PER_TASK), |rows| {
        let mut changed = vec![false; rows.len().next_multiple_of(16)];
        changed[..step.min(rows.len())].fill(true);
        for key in keys {
            key.mark_changes(rows.clone(), step, &mut changed[..rows.len()]);
        }
        let mut starts = Vec::new();
        for (block, first) in changed.as_chunks::<16>().0.iter().zip(rows.step_by(16)) {
            if *block != [false; 16] {
                starts.extend((0..16).filter(|&i| block[i]).map(|i| (first + i) as u32));
            }
        }
        starts
    });
    starts_by_task.concat()
}

/// The rows in each run, which lasts until the next one starts on a row that would be its own.
fn run_lengths(starts: &[u32], step: u32, height: u32) -> Vec<u32> {
    let (mut ends, mut lengths) = (vec![height; step as usize], vec![0; starts.len()]);
    for (length, &start) in lengths.iter_mut().zip(starts).rev() {
        *length = match step {
            // A shuffled frame has a run for each row, and is spared two divisions.
            1 => std::mem::replace(&mut ends[0], start) - start,
            _ => (std::mem::replace(&mut ends[(start % step) as usize], start) - start)
                .div_ceil(step),
        };
    }
    lengths
}

#[cfg(test)]
mod tests;
