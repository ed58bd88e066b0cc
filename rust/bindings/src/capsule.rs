//! Columns to and from Python, without copies, through Arrow's PyCapsule interface.

use std::ffi::{c_char, c_int, c_void};

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, to_ffi};
use arrow_array::{Array, ArrayRef, StructArray};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::columns::Chunks;
use crate::import::import;

/// Columns that `polars.DataFrame` takes.
#[derive(Clone)]
#[pyclass(frozen, module = "outsurv._core")]
pub struct Columns(pub StructArray);

#[pymethods]
impl Columns {
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<(Bound<'py, PyCapsule>, Bound<'py, PyCapsule>)> {
        // The protocol lets a producer ignore the request.
        let _ = requested_schema;
        let (array, schema) =
            to_ffi(&self.0.to_data()).map_err(|error| PyValueError::new_err(error.to_string()))?;
        Ok((
            PyCapsule::new_with_value(py, schema, c"arrow_schema")?,
            PyCapsule::new_with_value(py, array, c"arrow_array")?,
        ))
    }
}

/// Arrow's `ArrowArrayStream`. The arrow crate's reader takes record batches only, not one column.
#[repr(C)]
struct Stream {
    get_schema: unsafe extern "C" fn(*mut Stream, *mut FFI_ArrowSchema) -> c_int,
    get_next: unsafe extern "C" fn(*mut Stream, *mut FFI_ArrowArray) -> c_int,
    get_last_error: unsafe extern "C" fn(*mut Stream) -> *const c_char,
    release: Option<unsafe extern "C" fn(*mut Stream)>,
    private_data: *mut c_void,
}

/// A polars Series, piece by piece.
pub fn chunks<T>(
    series: &Bound<'_, PyAny>,
    convert: impl Fn(&ArrayRef) -> Result<T, String>,
) -> PyResult<Chunks<T>> {
    let capsule = series
        .call_method0("__arrow_c_stream__")?
        .cast_into::<PyCapsule>()?;
    let stream = capsule
        .pointer_checked(Some(c"arrow_array_stream"))?
        .cast::<Stream>()
        .as_ptr();
    let (mut schema, mut arrays) = (FFI_ArrowSchema::empty(), Vec::new());
    // SAFETY: a capsule of that name holds a live stream, which it releases when it is dropped.
    let arrays = unsafe {
        let mut status = ((*stream).get_schema)(stream, &mut schema);
        while status == 0 {
            let mut array = FFI_ArrowArray::empty();
            status = ((*stream).get_next)(stream, &mut array);
            if array.is_released() {
                break;
            }
            arrays.push(array);
        }
        if status != 0 {
            return Err(PyValueError::new_err(
                "polars could not hand over a column.",
            ));
        }
        import(&schema, arrays)
    };
    arrays
        .and_then(|arrays| Chunks::new(&arrays, convert))
        .map_err(PyTypeError::new_err)
}
