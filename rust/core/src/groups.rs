//! Finds the tables of a long frame: the rows that have equal keys.
//!
//! Runs of equal keys are found by comparing neighbours, and only each run's first row is hashed.
//! So a frame whose tables are contiguous costs one pass over its keys.

use std::ops::Range;

use foldhash::HashMap;

use crate::threads;

/// A number for each key that is too long to be its own code.
pub type LongKeys<'a> = HashMap<&'a [u8], u32>;

/// A key column.
pub trait Key: Sync {
    /// Sets `changed` for each of `rows` that may differ from the row before it.
    fn mark_changes(&self, rows: Range<usize>, changed: &mut [bool]);

    /// Appends a code for each of the rising `rows`, equal for equal keys.
    ///
    /// `long` numbers the keys that do not fit in a code, and lasts from call to call.
    fn codes<'a>(&'a self, rows: &[u32], long: &mut LongKeys<'a>, codes: &mut Vec<u128>);
}

/// The rows of one table.
#[derive(Clone, Debug, PartialEq)]
pub enum RowsOfTable<'a> {
    Run(Range<usize>),
    Scattered(&'a [u32]),
}

/// Tables in the order of their first rows.
#[derive(Debug)]
pub struct Groups {
    /// The first row of each table.
    pub firsts: Vec<u32>,
    /// Where each table starts in `order`, and where the last ends.
    offsets: Vec<u32>,
    /// Row numbers, table by table. `None` if the frame has them so already.
    order: Option<Vec<u32>>,
}

/// The rows that one task scans: enough to outweigh the cost of handing it to a thread.
const ROWS_PER_TASK: usize = 1 << 15;

impl Groups {
    /// Groups the `height` rows of a frame by its key columns.
    pub fn new(keys: &[&dyn Key], height: u32) -> Self {
        let starts = run_starts(keys, height as usize);
        let (ids, firsts) = identify(keys, &starts);
        let contiguous = ids.is_sorted();
        if contiguous {
            let offsets = firsts.iter().copied().chain([height]).collect();
            return Self {
                firsts,
                offsets,
                order: None,
            };
        }
        let ends = starts[1..].iter().copied().chain([height]);
        let runs = || ids.iter().zip(starts.iter().copied().zip(ends.clone()));
        let mut offsets = vec![0; firsts.len() + 1];
        for (&id, (start, end)) in runs() {
            offsets[id as usize + 1] += end - start;
        }
        for id in 0..firsts.len() {
            offsets[id + 1] += offsets[id];
        }
        let (mut next, mut order) = (offsets.clone(), vec![0; height as usize]);
        for (&id, (start, end)) in runs() {
            for row in start..end {
                order[next[id as usize] as usize] = row;
                next[id as usize] += 1;
            }
        }
        Self {
            firsts,
            offsets,
            order: Some(order),
        }
    }

    /// The number of rows in each table.
    pub fn sizes(&self) -> impl Iterator<Item = u32> {
        self.offsets.windows(2).map(|pair| pair[1] - pair[0])
    }

    /// The rows of a table, in the frame's order; none if there is no such table.
    #[inline]
    pub fn rows(&self, table: usize) -> RowsOfTable<'_> {
        let span = match self.offsets.get(table..).and_then(<[u32]>::first_chunk) {
            Some(&[start, end]) => start as usize..end as usize,
            None => 0..0,
        };
        match &self.order {
            Some(order) => RowsOfTable::Scattered(&order[span]),
            None => RowsOfTable::Run(span),
        }
    }
}

/// The first row of each run of equal keys. A run also ends where a task's rows do.
fn run_starts(keys: &[&dyn Key], height: usize) -> Vec<u32> {
    let starts_by_task = threads::map(threads::split(0..height, ROWS_PER_TASK), |rows| {
        let mut changed = vec![false; rows.len().next_multiple_of(16)];
        changed[0] = true;
        for key in keys {
            key.mark_changes(rows.clone(), &mut changed[..rows.len()]);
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

/// Returns the table of each of `rows`, and each table's first row.
///
/// Each thread numbers the keys of its own rows, and those numberings are then merged.
fn identify(keys: &[&dyn Key], rows: &[u32]) -> (Vec<u32>, Vec<u32>) {
    if rows.len() <= 4 * ROWS_PER_TASK {
        return number(keys, rows);
    }
    let parts = rows.chunks(rows.len().div_ceil(threads::count())).collect();
    let parts = threads::map(parts, |part| number(keys, part));
    let heads: Vec<u32> = parts
        .iter()
        .flat_map(|(_, firsts)| firsts)
        .copied()
        .collect();
    let (merged, firsts) = number(keys, &heads);
    let (mut ids, mut offset) = (Vec::with_capacity(rows.len()), 0);
    for (own, heads) in &parts {
        ids.extend(own.iter().map(|&id| merged[offset + id as usize]));
        offset += heads.len();
    }
    (ids, firsts)
}

/// Numbers the distinct keys of `rows` as they first appear, refining by one column at a time.
fn number(keys: &[&dyn Key], rows: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let mut ids = vec![0; rows.len()];
    let mut codes = Vec::new();
    for key in keys {
        let mut long = HashMap::default();
        let mut known = HashMap::<(u32, u64, u64), u32>::default();
        known.reserve(rows.len().min(2 * ROWS_PER_TASK));
        for (rows, ids) in rows.chunks(1024).zip(ids.chunks_mut(1024)) {
            codes.clear();
            key.codes(rows, &mut long, &mut codes);
            for (id, &code) in ids.iter_mut().zip(&codes) {
                let next = known.len() as u32;
                *id = *known
                    .entry((*id, code as u64, (code >> 64) as u64))
                    .or_insert(next);
            }
        }
    }
    let mut firsts = Vec::new();
    for (&id, &row) in ids.iter().zip(rows) {
        if id as usize == firsts.len() {
            firsts.push(row);
        }
    }
    (ids, firsts)
}

#[cfg(test)]
mod tests;
