//! The interface through which a job reads its tables, wherever they are stored.

use std::ops::Range;

use crate::input::{Input, Role};
use crate::phi::arrays::Stack;
use crate::phi::fused::Element;

/// Buffers for the columns that must be copied, because the source cannot lend them.
#[derive(Debug, Default)]
pub struct Buffers {
    pub columns: [Vec<f64>; Role::ALL],
    /// The order that sorts a table by age.
    pub order: Vec<u32>,
    /// The columns in that order.
    pub sorted: Vec<f64>,
    pub last_ages: RisingAges,
}

/// Ages that were found to be in order, as the source stores them and as numbers.
#[derive(Debug, Default)]
pub struct RisingAges {
    pub bytes: Vec<u8>,
    pub values: Vec<f64>,
}

/// One side's tables.
pub trait Source: Sync {
    /// Sets `input` to the item's table, sorted by age. It comes in empty.
    fn read<'a>(&'a self, item: usize, buffers: &'a mut Buffers, input: &mut Input<'a>);

    /// The tables of `items`, if they are one column each, on the same ages, one after another.
    fn stack(&self, _items: Range<usize>) -> Option<Stacked<'_>> {
        None
    }
}

impl<T: Element> Source for Stack<'_, T> {
    fn read<'a>(&'a self, item: usize, buffers: &'a mut Buffers, input: &mut Input<'a>) {
        *input = self.input(item, &mut buffers.columns[0]);
    }
}

pub enum Stacked<'a> {
    Double(Stack<'a, f64>),
    Single(Stack<'a, f32>),
}
