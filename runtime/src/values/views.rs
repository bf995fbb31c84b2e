//! Arrays as nalgebra's vectors and matrices, with no copy.

use nalgebra::{DMatrixView, DVectorView, Dyn};

use super::{Array, describe_shape};
use crate::error::{Error, Result};

impl Array {
    /// Every element, last index fastest. It needs the `nalgebra` feature.
    #[inline]
    pub fn as_vector(&self) -> DVectorView<'_, f64> {
        DVectorView::from_slice(self.values(), self.values().len())
    }

    /// The array as a matrix, or an error unless it has two indices. It needs the `nalgebra` feature.
    #[inline]
    pub fn as_matrix(&self) -> Result<DMatrixView<'_, f64, Dyn, Dyn>> {
        let &[rows, columns] = self.shape() else {
            let problem =
                format!("is {}, and a matrix has two indices", describe_shape(self.shape()));
            return Err(Error::value("array", problem));
        };
        // nalgebra checks the strides against the length even where there is no element.
        let (down, across) = if rows * columns == 0 { (0, 0) } else { (columns, 1) };
        let values = if rows * columns == 0 { &[0.0] } else { self.values() };
        Ok(DMatrixView::from_slice_with_strides(values, rows, columns, down, across))
    }
}
