//! Arrays that come through Arrow's C interface.

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi_and_data_type};
use arrow_array::{ArrayRef, Float64Array, make_array};
use arrow_data::ArrayData;
use arrow_schema::{ArrowError, DataType};

/// Takes over arrays that came through Arrow's C interface.
///
/// # Safety
/// The arrays must be valid, and of the type that `schema` describes.
pub unsafe fn import(
    schema: &FFI_ArrowSchema,
    arrays: Vec<FFI_ArrowArray>,
) -> Result<Vec<ArrayRef>, String> {
    let name = schema.name().unwrap_or_default();
    let refuse = |_| {
        format!("Column {name:?} has a type that outsurv cannot read; cast its values to Float64.")
    };
    let dtype = DataType::try_from(schema).map_err(refuse)?;
    let has_no_values = match &dtype {
        DataType::LargeList(item) | DataType::List(item) | DataType::FixedSizeList(item, _) => {
            item.data_type().is_null()
        }
        other => other.is_null(),
    };
    let import = |array: FFI_ArrowArray| match has_no_values {
        true => Ok(std::sync::Arc::new(Float64Array::new_null(array.len())) as ArrayRef),
        // SAFETY: the caller's guarantee.
        false => unsafe { from_ffi_and_data_type(array, dtype.clone()) }
            .and_then(without_stale_offset)
            .map(make_array)
            .map_err(refuse),
    };
    arrays.into_iter().map(import).collect()
}

/// Older polars exports a sliced Array column that has nulls with its values sliced already, and
/// with the offset all the same.
fn without_stale_offset(data: ArrayData) -> Result<ArrayData, ArrowError> {
    match (data.data_type(), data.child_data()) {
        (&DataType::FixedSizeList(_, width), [values])
            if values.len() < (data.offset() + data.len()) * width as usize =>
        {
            data.into_builder().offset(0).build()
        }
        _ => Ok(data),
    }
}
