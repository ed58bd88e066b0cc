//! Arrow columns, read in place: numbers, and lists of numbers.

use std::iter::{Map, StepBy};
use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef, Float64Array};
use arrow_buffer::{NullBuffer, OffsetBuffer, ToByteSlice};
use arrow_schema::DataType;

/// A column in the pieces that polars holds it in.
pub struct Chunks<T> {
    pub pieces: Vec<T>,
    /// The first row of each piece, and then the number of rows.
    pub starts: Vec<usize>,
}

impl<T> Chunks<T> {
    pub fn new(
        arrays: &[ArrayRef],
        convert: impl Fn(&ArrayRef) -> Result<T, String>,
    ) -> Result<Self, String> {
        let (mut pieces, mut starts) = (Vec::new(), vec![0]);
        for array in arrays.iter().filter(|array| !array.is_empty()) {
            pieces.push(convert(array)?);
            starts.push(starts[starts.len() - 1] + array.len());
        }
        Ok(Self { pieces, starts })
    }

    pub fn len(&self) -> usize {
        self.starts[self.pieces.len()]
    }

    /// The piece that holds `row`, and the row's place in it.
    #[inline]
    pub fn locate(&self, row: usize) -> (&T, usize) {
        let piece = if self.pieces.len() == 1 {
            0
        } else {
            self.starts.partition_point(|&start| start <= row) - 1
        };
        (&self.pieces[piece], row - self.starts[piece])
    }

    /// The pieces that hold `rows`, each with its own part of them.
    #[inline]
    pub fn cover(&self, rows: Range<usize>) -> impl Iterator<Item = (&T, Range<usize>)> {
        let first = self.starts.partition_point(|&start| start <= rows.start) - 1;
        let spans = self.pieces[first..]
            .iter()
            .zip(self.starts[first..].windows(2));
        spans
            .take_while(move |(_, span)| span[0] < rows.end)
            .map(move |(piece, span)| {
                (
                    piece,
                    rows.start.max(span[0]) - span[0]..rows.end.min(span[1]) - span[0],
                )
            })
    }
}

/// One piece of a numeric column. Null reads as NaN.
pub enum Numbers {
    Float(Float64Array),
    Other(ArrayRef),
}

/// Evaluates `$body` with `$values` as the typed slice and `$float` as its conversion.
macro_rules! typed {
    ($array:expr, |$values:ident, $float:ident| $body:expr, $other:expr) => {
        typed!(@ $array, $values, $float, $body, $other,
            Float32 Float32Type, Int64 Int64Type, Int32 Int32Type, Int16 Int16Type, Int8 Int8Type,
            UInt64 UInt64Type, UInt32 UInt32Type, UInt16 UInt16Type, UInt8 UInt8Type)
    };
    (@ $array:expr, $values:ident, $float:ident, $body:expr, $other:expr, $($name:ident $arrow:ty),*) => {
        match $array.data_type() {
            $(DataType::$name => {
                let $values = $array.as_primitive::<$arrow>().values();
                let $float = |value: <$arrow as ArrowPrimitiveType>::Native| value as f64;
                $body
            })*
            _ => $other,
        }
    };
}

impl Numbers {
    pub fn new(array: &ArrayRef) -> Result<Self, String> {
        match array.data_type() {
            DataType::Float64 => Ok(Self::Float(array.as_primitive().clone())),
            &DataType::Decimal128(_, scale) => {
                let unit = 10_f64.powi(scale.into());
                Ok(Self::Float(
                    array
                        .as_primitive::<Decimal128Type>()
                        .unary(|v| v as f64 / unit),
                ))
            }
            other => typed!(array, |_values, _float| Ok(Self::Other(array.clone())), {
                Err(format!(
                    "Expected numbers, not {other}; cast the values to Float64."
                ))
            }),
        }
    }

    /// Borrows the rows without a copy, if they are floats and none is null.
    #[inline(always)]
    pub fn borrow(&self, rows: Range<usize>) -> Option<&[f64]> {
        let Self::Float(array) = self else {
            return None;
        };
        all_valid(array.nulls(), &rows).then(|| &array.values()[rows])
    }

    /// As `borrow`, for floats of single precision.
    pub fn borrow_single(&self, rows: Range<usize>) -> Option<&[f32]> {
        let Self::Other(array) = self else {
            return None;
        };
        let array = array.as_primitive_opt::<Float32Type>()?;
        all_valid(array.nulls(), &rows).then(|| &array.values()[rows])
    }

    /// The bytes that hold the rows, if none is null.
    #[inline]
    fn bytes(&self, rows: Range<usize>) -> Option<&[u8]> {
        let (nulls, bytes) = match self {
            Self::Float(array) => (array.nulls(), array.values()[rows.clone()].to_byte_slice()),
            Self::Other(array) => typed!(
                array,
                |values, _float| (array.nulls(), values[rows.clone()].to_byte_slice()),
                return None
            ),
        };
        all_valid(nulls, &rows).then_some(bytes)
    }

    /// Appends these rows' values.
    #[inline]
    pub fn append(&self, rows: impl RowNumbers, out: &mut Vec<f64>) {
        let start = out.len();
        let nulls = match self {
            Self::Float(array) => {
                out.extend(rows.clone().of(array.values()));
                array.nulls()
            }
            Self::Other(array) => {
                typed!(
                    array,
                    |values, float| out.extend(rows.clone().of(values).map(float)),
                    {}
                );
                array.nulls()
            }
        };
        if let Some(nulls) = nulls.filter(|nulls| nulls.null_count() > 0) {
            for (value, row) in out[start..].iter_mut().zip(rows) {
                if nulls.is_null(row) {
                    *value = f64::NAN;
                }
            }
        }
    }
}

impl Chunks<Numbers> {
    /// The bytes that hold the rows, if they are in one piece and none is null.
    #[inline]
    pub fn bytes(&self, rows: Range<usize>) -> Option<&[u8]> {
        let (piece, part) = self.cover(rows.clone()).next()?;
        (part.len() == rows.len()).then(|| piece.bytes(part))?
    }
}

/// Row numbers, which pick their values from a column.
pub trait RowNumbers: Iterator<Item = usize> + Clone {
    #[inline(always)]
    fn of<T: Copy>(self, values: &[T]) -> impl Iterator<Item = T> {
        self.map(|row| values[row])
    }
}

impl RowNumbers for Range<usize> {
    /// One check of bounds serves all rows, so the loop is vectorised.
    #[inline(always)]
    fn of<T: Copy>(self, values: &[T]) -> impl Iterator<Item = T> {
        values[self].iter().copied()
    }
}

impl RowNumbers for StepBy<Range<usize>> {}

impl<I: Iterator + Clone, F: FnMut(I::Item) -> usize + Clone> RowNumbers for Map<I, F> {}

#[inline(always)]
fn all_valid(nulls: Option<&NullBuffer>, rows: &Range<usize>) -> bool {
    nulls.is_none_or(|nulls| {
        nulls.null_count() == 0
            || nulls.inner().slice(rows.start, rows.len()).count_set_bits() == rows.len()
    })
}

/// One piece of a column with a list of numbers, or a single number, in each row.
pub struct Lists {
    pub values: Numbers,
    nulls: Option<NullBuffer>,
    bounds: ListBounds,
}

enum ListBounds {
    Offsets(OffsetBuffer<i64>),
    Width(usize),
}

impl Lists {
    pub fn new(array: &ArrayRef) -> Result<Self, String> {
        let (values, bounds) = match array.data_type() {
            DataType::LargeList(_) => {
                let lists = array.as_list::<i64>();
                (lists.values(), ListBounds::Offsets(lists.offsets().clone()))
            }
            DataType::FixedSizeList(..) => {
                let lists = array.as_fixed_size_list();
                (
                    lists.values(),
                    ListBounds::Width(lists.value_length() as usize),
                )
            }
            _ => (array, ListBounds::Width(1)),
        };
        Ok(Self {
            values: Numbers::new(values)?,
            nulls: array.nulls().cloned(),
            bounds,
        })
    }

    pub fn longest(&self) -> usize {
        match &self.bounds {
            ListBounds::Offsets(offsets) => offsets.lengths().max().unwrap_or(0),
            ListBounds::Width(width) => *width,
        }
    }

    /// Where the values of `rows` lie, if no row is null and all are equally long.
    pub fn block(&self, rows: Range<usize>) -> Option<Range<usize>> {
        let first = self.span(rows.start);
        let even = match &self.bounds {
            ListBounds::Offsets(offsets) => {
                let lengths = offsets[rows.start..=rows.end]
                    .windows(2)
                    .map(|x| x[1] - x[0]);
                lengths.fold(true, |even, len| even & (len == first.len() as i64))
            }
            ListBounds::Width(_) => true,
        };
        (even && !first.is_empty() && all_valid(self.nulls.as_ref(), &rows))
            .then(|| first.start..first.start + first.len() * rows.len())
    }

    /// Where a row's values lie; nowhere if it is null.
    #[inline(always)]
    pub fn span(&self, row: usize) -> Range<usize> {
        match &self.bounds {
            _ if self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) => 0..0,
            ListBounds::Offsets(offsets) => offsets[row] as usize..offsets[row + 1] as usize,
            ListBounds::Width(width) => row * width..(row + 1) * width,
        }
    }
}
