//! A job's tables in list columns.

use std::ops::Range;

use outsurv_core::input::{Input, Role};
use outsurv_core::jobs::{Buffers, Source, Stacked};
use outsurv_core::options::Kind;
use outsurv_core::phi::arrays::{Broadcast, Stack};

use crate::columns::{Chunks, Lists};
use crate::order;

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

/// A column that every table has.
pub struct Shared {
    values: Vec<f64>,
    /// Each table takes as many values as it needs.
    cut: bool,
}

impl Shared {
    pub fn whole(values: Vec<f64>) -> Self {
        Self { values, cut: false }
    }

    pub fn cut(values: Vec<f64>) -> Self {
        Self { values, cut: true }
    }

    /// For a table of `len` values.
    #[inline]
    fn of(&self, len: usize) -> &[f64] {
        match self.cut || len == 0 {
            true => &self.values[..len.min(self.values.len())],
            false => &self.values,
        }
    }
}

/// One side's list columns.
pub struct ListSource {
    pub columns: Vec<ListColumn>,
    /// Used if no column has the ages.
    pub ages: Shared,
    pub ax: Option<Shared>,
    pub kind: Kind,
    pub sex: f64,
}

impl Source for ListSource {
    #[inline]
    fn read<'a>(&'a self, item: usize, buffers: &'a mut Buffers, input: &mut Input<'a>) {
        input.set(Role::Sex, std::slice::from_ref(&self.sex));
        for (column, buffer) in self.columns.iter().zip(&mut buffers.columns) {
            input.set(column.0, column.read(item, buffer));
        }
        let len = input.column(self.kind.role()).len();
        if input.has(Role::Age) {
            order::sort(
                input,
                self.columns.iter().map(|column| column.0),
                &mut buffers.order,
                &mut buffers.sorted,
            );
        } else {
            input.set(Role::Age, self.ages.of(len));
        }
        if let Some(ax) = &self.ax {
            input.set(Role::Ax, ax.of(len));
        }
    }

    fn stack(&self, items: Range<usize>) -> Option<Stacked<'_>> {
        let [ListColumn(_, column)] = &self.columns[..] else {
            return None;
        };
        if column.len() < items.end || self.ax.is_some() {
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
    fn stack_of<'a, T>(&'a self, values: &'a [T], tables: usize) -> Stack<'a, T> {
        let len = values.len() / tables;
        Stack {
            kind: self.kind,
            ages: self.ages.of(len),
            values: Broadcast::new(values, &[tables, len], &[tables]),
            ax: None,
            sex: self.sex,
        }
    }
}
