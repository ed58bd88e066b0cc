//! Tables that lie one after another in an array.

use crate::input::{Input, Role};
use crate::options::{Kind, Rules, Sex};
use crate::phi::fused::{Element, LANES, Lanes};

/// Rows of equal length, one for each item of a broadcast shape.
#[derive(Clone, Debug)]
pub struct Broadcast<'a, T> {
    data: &'a [T],
    pub(super) len: usize,
    /// The extent and the stride in rows of each axis, last first. `None` if item i has row i.
    axes: Option<Vec<(usize, usize)>>,
}

impl<'a, T> Broadcast<'a, T> {
    /// `data` is C-contiguous with shape `own`, whose leading axes broadcast to `shape`.
    pub fn new(data: &'a [T], own: &[usize], shape: &[usize]) -> Self {
        let (&len, leading) = own.split_last().unwrap_or((&0, &[]));
        let axes = (leading != shape).then(|| {
            let strides = leading.iter().rev().scan(1, |stride, &extent| {
                let own = if extent == 1 { 0 } else { *stride };
                *stride *= extent;
                Some(own)
            });
            shape.iter().rev().copied().zip(strides).collect()
        });
        Self { data, len, axes }
    }

    /// The item's row among this array's own.
    #[inline]
    pub fn index(&self, item: usize) -> usize {
        let Some(axes) = &self.axes else { return item };
        let step = |(rest, row), &(extent, stride)| (rest / extent, row + rest % extent * stride);
        axes.iter().fold((item, 0), step).1
    }

    #[inline]
    fn row(&self, item: usize) -> &'a [T] {
        &self.data[self.index(item) * self.len..][..self.len]
    }

    /// The rows of four items, from `first` and `apart` from each other.
    #[inline(always)]
    fn four(&self, first: usize, apart: usize) -> [&'a [T]; LANES] {
        let item = |k: usize| first + k * apart;
        if self.axes.is_some() {
            return [
                self.row(item(0)),
                self.row(item(1)),
                self.row(item(2)),
                self.row(item(3)),
            ];
        }
        let row = |k: usize| &self.data[item(k) * self.len..][..self.len];
        [row(0), row(1), row(2), row(3)]
    }
}

/// One side's tables.
#[derive(Clone, Debug)]
pub struct Stack<'a, T> {
    pub kind: Kind,
    pub ages: &'a [f64],
    pub values: Broadcast<'a, T>,
    pub ax: Option<Broadcast<'a, f64>>,
    /// See `Sex::from_code`.
    pub sex: f64,
}

impl<T: Element> Stack<'_, T> {
    /// The item's table, with its values converted into `buffer`.
    pub fn input<'a>(&'a self, item: usize, buffer: &'a mut Vec<f64>) -> Input<'a> {
        buffer.clear();
        buffer.extend(self.values.row(item).iter().map(|&value| value.into()));
        Input::new(self.ages, self.kind, buffer)
            .with(Role::Sex, std::slice::from_ref(&self.sex))
            .with(Role::Ax, self.ax.as_ref().map_or(&[], |ax| ax.row(item)))
    }

    #[inline(always)]
    pub(super) fn lanes(&self, first: usize, apart: usize, sex: Sex) -> Lanes<'_, T> {
        let mut lanes = Lanes {
            values: self.values.four(first, apart),
            ax: None,
            sex: [sex; LANES],
        };
        // Not `map`, which is not inlined here.
        if let Some(ax) = &self.ax {
            lanes.ax = Some(ax.four(first, apart));
        }
        lanes
    }

    /// An array has no room for notes, so one NaN makes its whole table missing.
    pub(super) fn rules(&self, to_age: Option<f64>) -> Rules {
        Rules {
            to_age,
            strict: true,
            ..Rules::of(self.kind)
        }
    }

    /// Whether the first table, said to be deaths, falls from its first age as survivors do.
    pub fn looks_like_survivors(&self) -> bool {
        self.kind == Kind::Dx
            && self
                .values
                .data
                .get(..self.values.len)
                .is_some_and(falls_like_survivors)
    }
}

/// Never rising, and falling ever faster. Under a constant hazard deaths fall too, but steadily.
fn falls_like_survivors<T: Element>(row: &[T]) -> bool {
    let at = |i: usize| -> f64 { row[i].into() };
    let (quarter, half) = (row.len() / 4, row.len() / 2);
    row.len() >= 5
        && (1..row.len()).all(|i| at(i) <= at(i - 1))
        && at(half) > 0.02 * at(0)
        && at(half + quarter) / at(half) < 0.99 * at(half) / at(half - quarter)
}
