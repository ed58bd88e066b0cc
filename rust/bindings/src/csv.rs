//! The rows of delimited text, as numpy arrays.

use numpy::PyArray1;
use outsurv_core::csv;
use pyo3::prelude::*;

/// The offsets, lines and widths of the rows; `None` unless the text is standard CSV.
#[pyfunction]
pub fn scan_csv<'py>(
    py: Python<'py>,
    text: &[u8],
    separator: u8,
) -> Option<[Bound<'py, PyArray1<isize>>; 3]> {
    let rows = py.detach(|| csv::scan(text, separator))?;
    // No slice is longer than `isize::MAX`.
    let signed = |numbers: Vec<usize>| numbers.into_iter().map(|number| number as isize);
    Some([rows.offsets, rows.lines, rows.widths].map(|v| PyArray1::from_iter(py, signed(v))))
}
