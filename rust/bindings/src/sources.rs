//! Where a job's tables lie: in the rows of a long frame, or in list columns.

use std::ops::Range;

use outsurv_core::arrays::{self, Stack};
use outsurv_core::groups::{Groups, Rows};
use outsurv_core::input::{Input, Role};
use outsurv_core::jobs::{Buffers, Source, Stacked};
use outsurv_core::options::Kind;

use crate::columns::{Chunks, Lists, Numbers};
use crate::order::{keep_own, sorted};

/// A list, or one number, for each item. A column of one row serves every item.
pub struct ListColumn(pub Role, pub Chunks<Lists>);

impl ListColumn {
    #[inline(always)]
    fn read<'a>(&'a self, item: usize, buffer: &'a mut Vec<f64>) -> &'a [f64] {
        let (lists, row) = self.1.locate(if self.1.len() == 1 { 0 } else { item });
        let span = lists.span(row);
        if span.is_empty() && self.0 == Role::FromAge {
            return &[f64::NAN];
        }
        lists.values.borrow(span.clone()).unwrap_or_else(|| {
            buffer.clear();
            lists.values.append(span, buffer);
            buffer
        })
    }
}

/// One side's list columns.
pub struct ListSource {
    pub columns: Vec<ListColumn>,
    /// The ages of every table, if no column has them. If there are none, they count from 0.
    pub ages: Vec<f64>,
    pub counted: bool,
    pub kind: Kind,
    pub sex: f64,
    pub side: usize,
}

impl Source for ListSource {
    #[inline]
    fn read<'a>(&'a self, item: usize, buffers: &'a mut Buffers, input: &mut Input<'a>) {
        input.set(Role::Sex, std::slice::from_ref(&self.sex));
        for (column, buffer) in self.columns.iter().zip(&mut buffers.columns) {
            input.set(column.0, column.read(item, buffer));
        }
        if input.has(Role::Sides) {
            let roles = self.columns.iter().map(|column| column.0);
            keep_own(
                input,
                roles,
                self.side,
                &mut buffers.order,
                &mut buffers.own,
            );
        }
        if input.has(Role::Age) {
            sorted(
                input,
                self.columns.iter().map(|column| column.0),
                &mut buffers.order,
                &mut buffers.sorted,
            );
        } else {
            input.set(
                Role::Age,
                self.ages_of(input.column(self.kind.role()).len()),
            );
        }
    }

    fn stack(&self, items: Range<usize>) -> Option<Stacked<'_>> {
        let [ListColumn(_, column)] = &self.columns[..] else {
            return None;
        };
        if column.len() < items.end {
            return None;
        }
        let (lists, rows) = column.cover(items.clone()).next()?;
        let block = lists
            .block(rows.clone())
            .filter(|_| rows.len() == items.len())?;
        match lists.values.borrow(block.clone()) {
            Some(values) => Some(Stacked::Double(self.stack_of(values, items.len()))),
            None => Some(Stacked::Single(
                self.stack_of(lists.values.borrow_single(block)?, items.len()),
            )),
        }
    }
}

impl ListSource {
    /// The ages of a table of `len` values, if no column has them.
    #[inline]
    fn ages_of(&self, len: usize) -> &[f64] {
        match self.counted || len == 0 {
            true => &self.ages[..len.min(self.ages.len())],
            false => &self.ages,
        }
    }

    fn stack_of<'a, T>(&'a self, values: &'a [T], tables: usize) -> Stack<'a, T> {
        let len = values.len() / tables;
        Stack {
            kind: self.kind,
            ages: self.ages_of(len),
            values: arrays::Rows::new(values, &[tables, len], &[tables]),
            ax: None,
            sex: self.sex,
        }
    }
}

/// One side's tables in a long frame.
pub struct LongSource<'f> {
    pub groups: &'f Groups,
    pub columns: &'f [(Role, Chunks<Numbers>)],
    /// Each item's table; a number past the last if it has none.
    pub tables: Vec<u32>,
    /// What each item has one of.
    pub scalars: Vec<ListColumn>,
}

impl Source for LongSource<'_> {
    fn read<'a>(&'a self, item: usize, buffers: &'a mut Buffers, input: &mut Input<'a>) {
        let rows = self.groups.rows(self.tables[item] as usize);
        let mut free = buffers.columns.iter_mut();
        for ((role, column), buffer) in self.columns.iter().zip(&mut free) {
            input.set(*role, gather(column, &rows, buffer));
        }
        for (column, buffer) in self.scalars.iter().zip(free) {
            input.set(column.0, column.read(item, buffer));
        }
        sorted(
            input,
            self.columns.iter().map(|(role, _)| *role),
            &mut buffers.order,
            &mut buffers.sorted,
        );
    }
}

fn gather<'a>(column: &'a Chunks<Numbers>, rows: &Rows, buffer: &'a mut Vec<f64>) -> &'a [f64] {
    buffer.clear();
    match *rows {
        Rows::Run(ref rows) if rows.is_empty() => {}
        Rows::Run(ref rows) => {
            for (piece, part) in column.cover(rows.clone()) {
                match piece.borrow(part.clone()) {
                    Some(whole) if whole.len() == rows.len() => return whole,
                    _ => piece.append(part, buffer),
                }
            }
        }
        Rows::Scattered(mut rows) => {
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
