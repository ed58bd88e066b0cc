//! A job's tables in the rows of a long frame.

use outsurv_core::cpu::prefetch;
use outsurv_core::groups::{Groups, RowsOfTable};
use outsurv_core::input::{Input, Role};
use outsurv_core::jobs::{Buffers, Source};

use outsurv_core::phi::fused::LANES;

use crate::columns::{Chunks, Numbers};
use crate::order;

/// One side's tables.
pub struct LongSource<'f> {
    pub groups: &'f Groups,
    pub columns: &'f [(Role, Chunks<Numbers>)],
    /// Each item's table; a number past the last if it has none.
    pub tables: Vec<u32>,
    /// Each item's sex, or one for all: see `Sex::from_code`.
    pub sexes: Vec<f64>,
}

impl LongSource<'_> {
    /// The memory from the first age of an item's table to its last, unless its rows are scattered.
    #[inline]
    fn bytes_of_ages(&self, item: usize) -> Option<&[u8]> {
        let (_, ages) = self.columns.iter().find(|(role, _)| *role == Role::Age)?;
        match self.groups.rows(*self.tables.get(item)? as usize) {
            RowsOfTable::Run(rows) | RowsOfTable::Stepped(rows, _) => ages.bytes(rows),
            RowsOfTable::Scattered(_) => None,
        }
    }
}

impl Source for LongSource<'_> {
    fn read<'a>(&'a self, item: usize, buffers: &'a mut Buffers, input: &mut Input<'a>) {
        prefetch(self.bytes_of_ages(item + LANES).unwrap_or_default());
        // Most tables have the ages of the one before, which need no converting and no sorting.
        let (ages, last) = (self.bytes_of_ages(item), &mut buffers.last_ages);
        let is_known = ages.is_some_and(|ages| !ages.is_empty() && ages == last.bytes);
        let rows = self.groups.rows(self.tables[item] as usize);
        for ((role, column), buffer) in self.columns.iter().zip(&mut buffers.columns) {
            if !(is_known && *role == Role::Age) {
                input.set(*role, gather(column, &rows, buffer));
            }
        }
        let sex = &self.sexes[item.min(self.sexes.len() - 1)];
        input.set(Role::Sex, std::slice::from_ref(sex));
        if is_known {
            return input.set(Role::Age, &last.values);
        }
        order::sort(
            input,
            self.columns.iter().map(|(role, _)| *role),
            &mut buffers.order,
            &mut buffers.sorted,
        );
        if let (Some(bytes), true) = (ages, buffers.order.is_empty()) {
            bytes.clone_into(&mut last.bytes);
            input.ages().clone_into(&mut last.values);
        }
    }
}

pub fn gather<'a>(
    column: &'a Chunks<Numbers>,
    rows: &RowsOfTable,
    buffer: &'a mut Vec<f64>,
) -> &'a [f64] {
    buffer.clear();
    match *rows {
        RowsOfTable::Run(ref rows) if rows.is_empty() => {}
        RowsOfTable::Run(ref rows) => {
            for (piece, part) in column.cover(rows.clone()) {
                match piece.borrow(part.clone()) {
                    Some(whole) if whole.len() == rows.len() => return whole,
                    _ => piece.append(part, buffer),
                }
            }
        }
        RowsOfTable::Stepped(ref rows, step) => {
            let mut passed = 0;
            for (piece, part) in column.cover(rows.clone()) {
                let first = part.start + buffer.len() * step - passed;
                passed += part.len();
                piece.append((first..part.end).step_by(step), buffer);
            }
        }
        RowsOfTable::Scattered(mut rows) => {
            while let Some(&first) = rows.first() {
                let piece = column
                    .starts
                    .partition_point(|&start| start <= first as usize)
                    - 1;
                let (start, end) = (column.starts[piece], column.starts[piece + 1]);
                let (here, later) =
                    rows.split_at(rows.partition_point(|&row| (row as usize) < end));
                column.pieces[piece].append(here.iter().map(|&row| row as usize - start), buffer);
                rows = later;
            }
        }
    }
    buffer
}
